"""On PostgreSQL, `verify` needs no right but to read."""

import pytest
from audited import CASES

import popaccounts


@pytest.mark.parametrize(
    "restriction",
    ["REVOKE TEMPORARY ON DATABASE {name} FROM PUBLIC", "ALTER ROLE {role} SET default_transaction_read_only = on"],
)
def test_a_reader_gets_the_same_outcome_as_the_owner(work, postgres, restriction):
    import psycopg

    study, settings = next(case.values for case in CASES if case.id == "pool_with_matrix")
    popaccounts.run(work.study(**study), db=postgres, settings=settings)
    name = postgres.rpartition("/")[2]
    role = f"reader_of_{name}"
    reader = postgres.replace("tester:", f"{role}:")
    with psycopg.connect(postgres, autocommit=True) as owner:
        owner.execute(f"CREATE ROLE {role} LOGIN PASSWORD '{owner.info.password}'")
        owner.execute(f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}")
        owner.execute(restriction.format(name=name, role=role))

        sound = popaccounts.verify(db=reader)
        assert (sound.passed, sound) == (True, popaccounts.verify(db=postgres))

        owner.execute("UPDATE cells SET people = people + 1 WHERE origin_no = 1 AND destination_no = 2")
        altered = popaccounts.verify(db=reader)
        assert {check.level for check in altered.checks if check.failed} == {"SQL", "checksum"}
        assert altered == popaccounts.verify(db=postgres)
