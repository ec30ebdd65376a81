from support import SEEDS

MIGRANTS = """SELECT origin_no || '-' || destination_no, value FROM {} k JOIN components c USING (component_id)
              WHERE c.label = 'migration' AND run_id = {}"""
# The manual of 1981, Table 4.7.3: East Anglia, the South East and the rest of Britain.
GIVEN = {"1-2": 5739, "1-3": 6880, "2-1": 11171, "2-3": 58934, "3-1": 8869, "3-2": 52833}


def test_counted_migrants_are_stored_as_known_values_only_if_their_cells_are_adjusted(work):
    plain = work.run(SEEDS / "east_anglia").run_id
    balanced = work.run(SEEDS / "east_anglia", {"balance.enabled": True}).run_id
    assert [work.keyed(MIGRANTS.format("knowns", run)) for run in (plain, balanced)] == [{}, GIVEN]
    assert [work.keyed(MIGRANTS.format("known_values", run)) for run in (plain, balanced)] == [GIVEN, GIVEN]
