"""Runs, study versions and the views over them."""

import signal

import duckdb
import pytest
from support import SEEDS, ages_at

import popaccounts
from popaccounts.store.steps import Step

TINY = {
    "settings": ages_at("event", "deaths", "births") + 'migration = { age = "end" }',
    "population": """year,region,sex,age,count
        2000,A,female,0-19,1000 2000,A,female,20-39,800 2000,A,female,40+,600
        2000,A,male,0-19,900    2000,A,male,20-39,700   2000,A,male,40+,500
        2000,B,female,0-19,100  2000,B,female,20-39,80  2000,B,female,40+,60
        2000,B,male,0-19,90     2000,B,male,20-39,70    2000,B,male,40+,50""",
    "deaths": """period,region,sex,age,count
        2000-2020,A,female,0-19,20 2000-2020,A,female,20-39,40 2000-2020,A,female,40+,300""",
    "births": "period,region,age,count 2000-2020,A,20-39,1000",
    "migration": "period,origin,destination,sex,age,count 2000-2020,A,B,female,20-39,100 2000-2020,A,B,female,40+,70",
}


def test_ages_births_and_infant_migrants_as_worked_by_hand(work):
    cells = work.cells(work.run(work.study(**TINY)))

    of_a = "FROM v_components_of_growth WHERE region = 'A'"
    deaths = work.keyed(f"SELECT cohort, deaths {of_a} AND sex = 'female'")
    assert deaths == pytest.approx({"born": 18, "0-19": 2 + 20, "20+": 20 + 300})
    assert work.keyed(f"SELECT sex, births {of_a} AND cohort = 'born'") == pytest.approx({"female": 488, "male": 512})
    infants = 0.5 * (256 * 100 / 1000 + 256 * 70 / 1400)
    assert cells["2000-2020", "male", "born", "born", "A", "survived", "B"] == pytest.approx(infants)
    (mothers,) = work.rows("SELECT * FROM v_vital_rates WHERE region = 'A' AND sex = 'female' AND cohort = '0-19'")
    assert mothers["fertility_rate"] == pytest.approx(500 / (1000 - 100 / 2 - 22 / 2))


def test_populations_are_one_series_and_transition_rates_add_to_one(work):
    work.shared_run(SEEDS / "synthetic")

    series = work.keyed("SELECT year, region, sex, age, people FROM v_populations")
    assert {key[0] for key in series} == {2005, 2010, 2015, 2020}
    infants = "SELECT final_population FROM v_components_of_growth WHERE cohort = 'born' AND end_year = 2020"
    assert series[2020, "ISL", "male", "0-4"] == pytest.approx(
        work.value(f"{infants} AND region = 'ISL' AND sex = 'male'")
    )
    rows = work.keyed(
        "SELECT period, sex, cohort, origin, sum(rate) FROM v_transition_rates WHERE origin <> 'external' GROUP BY ALL"
    )
    assert list(rows.values()) == pytest.approx([1] * (3 * 2 * 19 * 4))


def test_a_run_that_does_not_converge_fails_and_stays_out_of_the_results(work):
    with pytest.raises(popaccounts.RunError, match=r"1966-1971 did not converge in 2 iterations: \(all, 0-4\)"):
        work.run(SEEDS / "east_anglia", {"method.max_iterations": 2})

    assert work.value("SELECT status FROM v_runs") == "failed"
    assert work.keyed("SELECT iteration, converged FROM v_iterations") == {1: False, 2: False}
    for view in ("v_cells", "v_cell_history", "v_row_sums", "v_components_of_growth", "v_populations"):
        assert work.value(f"SELECT count(*) FROM {view}") == 0


@pytest.mark.parametrize("error", [AssertionError("a bug"), MemoryError(), duckdb.ConstraintException("a bug")])
def test_a_bug_leaves_the_run_failed(work, monkeypatch, error):
    def fail(*arguments):
        raise error

    monkeypatch.setattr(Step, "final_cells", fail)
    with pytest.raises((type(error), popaccounts.DatabaseError)):
        work.run(SEEDS / "east_anglia")
    assert work.value("SELECT status FROM v_runs") == "failed"


def test_ctrl_c_leaves_the_run_resumable_whatever_exception_it_becomes(work, monkeypatch):
    def interrupted(*arguments):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise RuntimeError("Query interrupted") from None

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with monkeypatch.context() as patch, pytest.raises(RuntimeError):
            patch.setattr(Step, "final_cells", interrupted)
            work.run(SEEDS / "east_anglia")
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert popaccounts.resume(db=work.db).run_id == 1


def test_only_edited_files_make_a_new_version(work):
    study = work.study(like="east_anglia")
    assert popaccounts.load(study, db=work.db).is_new
    assert not popaccounts.load(study, db=work.db).is_new
    before = work.run("east_anglia")

    deaths = study / "deaths.csv"
    deaths.write_text(deaths.read_text().replace("530", "600"))
    after = work.run(study)

    assert work.keyed("SELECT run_id, study_version FROM v_runs") == {before.run_id: 1, after.run_id: 2}
    by_run = work.keyed("SELECT run_id, deaths FROM v_components_of_growth WHERE region = 'EA'")
    assert by_run == pytest.approx({before.run_id: 530, after.run_id: 600})


def test_each_value_is_stored_with_its_line(work):
    study = work.study(like="east_anglia")
    deaths = study / "deaths.csv"
    deaths.write_text(deaths.read_text().replace("530\n", "530\n\n"))
    work.run(study)

    stored = "SELECT value, line FROM inputs JOIN sources USING (study_id, source_no) WHERE file = 'deaths.csv'"
    assert work.keyed(stored) == {530: 2, 5708: 4, 14525: 5}


def test_people_outside_the_studys_ages_are_reported(work):
    summary = work.run(work.study(**TINY | {"settings": ages_at("end", "deaths", "migration"), "births": None}))

    assert any("20 people in deaths" in message for message in summary.findings["message"].to_pylist())
