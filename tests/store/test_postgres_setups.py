"""Servers as their administrators set them up: encodings, roles, extensions and schemas. And mistyped addresses."""

import traceback
from itertools import count

import pytest
from postgres_server import PASSWORD
from support import SEEDS

import popaccounts
from popaccounts.store import public_views
from popaccounts.store.database import Database

STUDY = SEEDS / "east_anglia"
_names = count()


def execute(url, statement):
    import psycopg

    with psycopg.connect(url, autocommit=True, client_encoding="utf8") as connection:
        cursor = connection.execute(statement)
        return cursor.description and cursor.fetchall()


def new_role(url):
    """The name of a role with no grants, and the URL by which it connects."""
    role = f"analyst_{next(_names)}"
    execute(url, f"CREATE ROLE {role} LOGIN PASSWORD '{PASSWORD}'")
    return role, url.replace("tester", role)


def in_schema(url, schema):
    return f"{url}?options=-csearch_path={schema}"


@pytest.fixture(autouse=True)
def few_views(monkeypatch):
    monkeypatch.setattr(public_views, "definitions", lambda: ["v_regions", "v_runs"])


@pytest.mark.parametrize("encoding", ["WIN1252", "LATIN1", "SQL_ASCII"])
def test_names_are_kept_in_any_encoding_that_has_their_letters(work, postgres_url, monkeypatch, encoding):
    execute(f"{postgres_url}/postgres", f"CREATE DATABASE {encoding} ENCODING '{encoding}' TEMPLATE template0")
    url = f"{postgres_url}/{encoding.lower()}"
    execute(url, "CREATE SCHEMA dashboards")
    monkeypatch.setenv("PGCLIENTENCODING", "LATIN1")

    popaccounts.run(work.study(like="east_anglia", regions="region,name EA,Zürich SE,B RB,C"), db=url)
    popaccounts.publish(in_schema(url, "dashboards"), db=url)

    query = "SELECT region_name FROM {}.v_regions WHERE region = 'EA'"
    assert [execute(url, query.format(schema)) for schema in ("public", "dashboards")] == [[("Zürich",)]] * 2
    assert popaccounts.sql(query.format("public"), db=url)["region_name"].to_pylist() == ["Zürich"]
    if encoding != "SQL_ASCII":
        with pytest.raises(popaccounts.DatabaseError, match="ENCODING 'UTF8'"):
            popaccounts.run(work.study(like="east_anglia", regions="region,name EA,Łódź SE,B RB,C"), db=url)
        assert execute(url, "SELECT count(*) FROM studies") == [(1,)]


def test_each_grant_allows_what_the_manual_says(cli, postgres):
    execute(postgres, "CREATE SCHEMA accounts")
    popaccounts.run(STUDY, db=in_schema(postgres, "accounts"))
    role, url = new_role(postgres)

    def said(*command):
        result = cli(*command, "--db", in_schema(url, "accounts,public"))
        return result.err if result.status else "works"

    for grant in ("CONNECT ON DATABASE " + postgres.rpartition("/")[2], "USAGE ON SCHEMA accounts"):
        execute(postgres, f"GRANT {grant} TO {role}")
        for command in (["runs"], ["db", "status"], ["run", STUDY]):
            assert "may not read. Ask the database's owner to GRANT" in said(*command)

    execute(postgres, f"GRANT SELECT ON accounts.v_runs, accounts.v_cells TO {role}")
    assert (said("runs"), said("sql", "SELECT * FROM v_cells")) == ("works", "works")
    assert "SELECT ON ALL TABLES" in said("show", "growth")

    execute(postgres, f"GRANT SELECT ON ALL TABLES IN SCHEMA accounts TO {role}")
    assert (said("show", "growth"), said("export", "--out", "a.xlsx")) == ("works", "works")
    assert "INSERT, UPDATE, DELETE" in said("run", STUDY)

    execute(postgres, f"GRANT INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA accounts TO {role}")
    execute(postgres, f"GRANT USAGE ON ALL SEQUENCES IN SCHEMA accounts TO {role}")
    assert (said("run", STUDY), said("delete", "--run", 1)) == ("works", "works")


def test_a_user_who_cannot_create_is_told_what_to_ask_for_and_extensions_do_not_count(cli, postgres):
    execute(postgres, "REVOKE CREATE ON SCHEMA public FROM PUBLIC; CREATE EXTENSION pg_stat_statements")
    role, url = new_role(postgres)
    assert popaccounts.db_status(db=postgres).state == "empty"
    assert "GRANT USAGE, CREATE ON SCHEMA" in cli("run", STUDY, "--db", url).err
    assert "CREATE SCHEMA" in cli("db", "upgrade", "--db", in_schema(url, "absent")).err

    execute(postgres, f"GRANT CREATE ON SCHEMA public TO {role}")
    assert cli("run", STUDY, "--db", url).status == 0


def test_tables_that_a_user_cannot_see_are_still_somebody_elses(postgres):
    execute(postgres, "CREATE TABLE payroll (pay int)")
    assert popaccounts.db_status(db=new_role(postgres)[1]).state == "foreign"


def test_a_copy_goes_to_another_schema_but_never_among_the_accounts(cli, postgres):
    popaccounts.run(STUDY, db=postgres)
    target = in_schema(postgres, "dashboards,public")
    assert "holds the accounts itself" in cli("publish", "--db", postgres, "--to", target).err

    execute(postgres, "CREATE SCHEMA dashboards")
    for _ in range(2):
        assert "(schema dashboards" in cli("publish", "--db", postgres, "--to", target).out
    assert execute(postgres, "SELECT name FROM dashboards.v_runs") == [("east_anglia",)]


@pytest.mark.parametrize(
    "ending",
    [
        "/postgres&password=hunter2",
        "/postgres;Pwd=hunter2",
        "/postgres password = hunter2",
        "/postgres/pasword=hunter2",
        "/postgres%3Fpassword%3Dhunter2",
        "/postgres?sslmode=prefer?password=hunter2",
        "/postgres?sslmode=prefer;password=hunter2",
        "/postgres?password=a&hunter2=b",
        "/postgres?password=hunter2&port=x",
        "&password=hunter2",
    ],
)
def test_a_mistyped_url_shows_no_password(cli, postgres_url, ending):
    address = postgres_url.replace(f":{PASSWORD}", "") + ending
    with pytest.raises(popaccounts.PopAccountsError) as refused:
        popaccounts.runs(db=address)
    result = cli("publish", "--to", address, "--db", address)
    assert result.status in (1, 2)
    assert "hunter2" not in result.out + result.err + "".join(traceback.format_exception(refused.value))


@pytest.mark.parametrize(
    "address",
    [
        "postgresql://server:5432/accounts?password=a@hunter2",
        "postgresql://me:a@hunter2?b@server/accounts",
        "postgresql://me;hunter2@server/accounts",
        "postgresql://me:hunter2/accounts",
        "postgresql://server&password=hunter2",
        "postgresql//me:a/hunter2@server/accounts",
        "host=server password = hunter2",
    ],
)
def test_a_password_is_not_taken_for_a_host_a_user_or_a_file(address):
    with pytest.raises(popaccounts.InputError) as refused:
        Database(address)
    assert "hunter2" not in f"{refused.value} {refused.value.__context__}"


def test_sound_urls_are_not_refused():
    for text in ("me:a%40b=c?d;e@[::1]:5432/r&d?sslmode=require", "/accounts?host=/run/pg&password=a=b&user=me%40x"):
        assert Database(f"postgresql://{text}").is_postgres


@pytest.mark.parametrize("command", ["runs", "run", "check", "report --out", "show growth --run", "runs --format", ""])
def test_a_url_in_the_place_of_another_argument_shows_no_password(work, cli, postgres_url, command):
    work.shared_run(STUDY)
    result = cli(*command.split(), f"{postgres_url}/postgres")
    assert (result.status, PASSWORD in result.out + result.err) == (2, False), result.err
