"""`--set` holds for one run, and a run's notes are those of its folder as it is now."""

import pytest
from support import SEEDS

import popaccounts

STUDY = SEEDS / "east_anglia"
WITHOUT_EA = {"tables.migration.exclude": {"origin": "EA"}}
LEAVERS = 5739 + 6880


def leavers(work):
    """By run, the migrants from East Anglia to the other regions."""
    moved = "origin = 'EA' AND destination IN ('SE', 'RB') AND final_state = 'survived'"
    return work.keyed(f"SELECT run_id, sum(CASE WHEN {moved} THEN people ELSE 0 END) FROM v_cells GROUP BY 1")


def notes(work, run):
    return " ".join(row["message"] for row in work.rows(f"SELECT message FROM v_notes WHERE run_id = {run.run_id}"))


def test_a_title_holds_for_its_own_run(work):
    study = work.study(like="east_anglia")
    for source, settings in ((study, {"title": "TRIAL"}), (study, None), ("east_anglia", {"title": "Zoë's"})):
        work.run(source, settings)

    titles = work.keyed("SELECT run_id, left(title, 11) FROM v_runs WHERE study_version = 1")
    assert titles == {1: "TRIAL", 2: "East Anglia", 3: "Zoë's"}


def test_rows_that_one_run_left_out_are_back_in_the_next(work):
    work.run(STUDY)
    work.run(STUDY, WITHOUT_EA)
    by_name = work.run("east_anglia")
    work.run(STUDY)

    assert leavers(work) == {1: LEAVERS, 2: 0, 3: LEAVERS, 4: LEAVERS}
    assert work.keyed("SELECT run_id, study_version FROM v_runs") == {1: 1, 2: 2, 3: 1, 4: 1}
    assert "this run uses version 1" in notes(work, by_name)


@pytest.mark.parametrize("store", [popaccounts.load, popaccounts.run])
def test_a_study_that_is_stored_only_under_an_override_says_so(work, store):
    store(STUDY, db=work.db, settings={"tables": {"migration": {"exclude": {"origin": "EA"}}}})
    filtered, whole = work.run("east_anglia"), work.run(STUDY)

    assert leavers(work)[filtered.run_id] == 0
    assert 'tables.migration.exclude = {"origin": "EA"}' in notes(work, filtered)
    differences = popaccounts.diff(filtered.run_id, whole.run_id, db=work.db).settings
    assert differences == {"tables.migration.exclude.origin": ("EA", None)}


def test_figures_that_another_setting_changed_are_not_reused(work):
    """`age` is no setting for reading, but with years of birth it decides the ages that are stored."""
    study = work.study(
        'name = "cohorts"\ntables.deaths.age = "start"',
        population="year,region,age,count 2000,A,20,100 2000,A,21,100 2000,A,22,100",
        deaths="period,region,age,birth_year,count 2000-2001,A,21,1978,7",
    )
    work.run(study)
    work.run(study, {"tables.deaths.age": "event"})
    work.run("cohorts")

    assert work.keyed("SELECT run_id, study_version FROM v_runs") == {1: 1, 2: 2, 3: 1}
    assert work.keyed("SELECT run_id, cohort FROM v_components_of_growth WHERE deaths > 0") == dict.fromkeys(
        (1, 2, 3), "21"
    )


def test_notes_follow_the_folder(work):
    study = work.study(like="east_anglia")
    work.run(study)
    (study / "birhts.csv").write_text("period,region,count\n")
    assert "birhts.csv" in notes(work, work.run(study))
    assert "birhts.csv" in notes(work, work.run("east_anglia"))

    (study / "birhts.csv").unlink()
    assert not popaccounts.load(study, db=work.db).is_new
    assert "birhts.csv" not in notes(work, work.run("east_anglia"))
