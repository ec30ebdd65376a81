"""The measures of the benchmark, each with what it is compared with and its target.

Some compare the product with a bare tool doing the least possible work. Others compare it with itself on a smaller
problem, to show that time grows no faster than the problem, and whether memory stays level.
"""

import shutil
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from popaccounts.api.audit import explain
from popaccounts.api.querying import sql
from popaccounts.api.solving import solve
from popaccounts.benchmark import bare_database, bare_projection, bare_query
from popaccounts.benchmark.counties import write_counties
from popaccounts.benchmark.country import FIRST_YEAR, Country
from popaccounts.benchmark.dense_model import dense_accounts, solve_densely
from popaccounts.benchmark.municipalities import write_municipalities
from popaccounts.benchmark.stopwatch import Cost, process_cost, side_by_side
from popaccounts.errors import RunError
from popaccounts.model.accounts import Cells, Margins
from popaccounts.model.conversion import given_knowns
from popaccounts.model.estimation.iteration import Iteration
from popaccounts.model.knowns import KnownParts, Knowns
from popaccounts.model.zones import Shape
from popaccounts.report.server.routes import make_app
from popaccounts.store.bulk import fetch
from popaccounts.store.database import Database
from popaccounts.store.versions import reading
from popaccounts.study.folder import read_study

ACCOUNT = {"period": f"{FIRST_YEAR}-{FIRST_YEAR + 1}", "sex": "female", "cohort": "24"}
PROJECTED_YEARS = 30
COUNTIES = 3142
ROUGHLY = 0.01
"""The share of the last year's people whom the plain loop may put in another region, sex or age than the model does."""
REPORTED_YEARS = 20


class Measure(NamedTuple):
    """One row of the results: `what` was measured, and its `value` beside the `reference` described in `against`."""

    what: str
    unit: str
    value: float
    against: str = ""
    reference: float | None = None
    most: float | None = None
    """The target: for the ratio, or for the value where there is no reference."""

    @property
    def ratio(self) -> float | None:
        """The value divided by the reference, or None if there is no reference."""
        return None if self.reference is None else self.value / self.reference

    @property
    def is_met(self) -> bool | None:
        """Whether the target is met, or None if there is no target."""
        return None if self.most is None else (self.value if self.ratio is None else self.ratio) <= self.most


class Benchmark:
    """Takes the measures on a synthetic country of this many `regions`, keeping the best of several timings.

    It works in `folder`, where each study and database is made when it is first needed.
    """

    def __init__(self, folder: Path, regions: int, repeats: int) -> None:
        self._folder, self._country, self._repeats, self._numbers = folder, Country(regions), repeats, count()

    @cached_property
    def _study(self) -> Path:
        return self._country.write(self._folder / "country")

    @cached_property
    def _database(self) -> Path:
        """A database that holds one run of the country."""
        database = self._folder / "one.duckdb"
        _command("run", self._study, "--db", database)
        return database

    def describe(self) -> str:
        """Return a sentence on the country's size, running it first if that has not been done."""
        (sizes,) = sql(_SIZES, db=self._database).to_pylist()
        return (
            f"A synthetic country of {self._country.regions:,} regions: {sizes['flows']:,} flows between them, "
            f"{sizes['cells']:,} final cells and {sizes['history']:,} in the history."
        )

    def run(self) -> Iterator[Measure]:
        """Time a whole run from CSV files, against DuckDB alone reading them and writing as many rows."""
        (sizes,) = sql(_SIZES, db=self._database).to_pylist()

        def bare(database: Path) -> Cost:
            return process_cost("-m", bare_database.__name__, self._study, database, sizes["cells"] + sizes["history"])

        ours, theirs = self._costs(partial(_run, self._study), bare)
        yield Measure("run, from CSV", "s", ours.seconds, "DuckDB alone", theirs.seconds, 1.5)
        yield Measure("its peak memory", "MiB", ours.mebibytes, most=2048)

    def model(self) -> Iterator[Measure]:
        """Time the iteration against a dense numpy loop, after checking that their final populations agree."""
        study, plan = read_study(self._study, {})
        period, layout = plan.periods[0], plan.periods[0].layout
        group = period.group(infants=False)
        knowns = group.own(given_knowns(study, period, Knowns.none()).knowns).joined()

        def iterations() -> Iterator[Iteration]:
            # A new table each time, or the model would remember its sparse matrices.
            return group.iterations(KnownParts(knowns.with_columns()))

        shape = Shape(len(group.accounts), layout.zones)
        accounts = dense_accounts(knowns, shape)

        def with_cells() -> list[Cells]:
            return [part for iteration in iterations() for part in iteration.converged_cells()]

        dense = partial(solve_densely, accounts, period.existed.tolerance)
        final = Margins.of(Cells.concat([knowns.cells(), *with_cells()]), shape).final
        if not np.allclose(final[:, 1:], [survived.sum(axis=0)[1:] for survived, _ in dense()], 1e-9, 1e-6):
            raise RunError("The model and the dense loop disagree, so their times cannot be compared.")
        alone, whole, theirs = side_by_side(
            3 * self._repeats, lambda: deque(iterations(), 0), with_cells, lambda: deque(dense(), 0)
        )
        yield Measure("the model alone", "s", alone, "a dense numpy loop", theirs, 1 / 3)
        yield Measure("and listing its final cells", "s", whole, "the same loop", theirs)

    def hazards(self) -> Iterator[Measure]:
        """Time a whole run in which migrants die by fitted hazards, against one by the papers' rule."""

        def run(form: str, database: Path) -> Cost:
            return _run(self._study, database, "--set", f"method.migrant_deaths={form}")

        ours, theirs = self._costs(partial(run, "hazards"), partial(run, "half_period"))
        yield Measure("run, with hazards", "s", ours.seconds, "half_period", theirs.seconds, 1.25)

    def growth(self) -> Iterator[Measure]:
        """Time reading the components of growth, against one plain grouped sum of the cells."""
        queries = (
            "SELECT * FROM v_components_of_growth WHERE run_id = 1",
            "SELECT account_no, origin_no, sum(people) FROM cells WHERE run_id = 1 GROUP BY 1, 2",
        )
        with reading(Database(self._database)) as connection:
            ours, theirs = side_by_side(3 * self._repeats, *(partial(fetch, connection, query) for query in queries))
        yield Measure("components of growth", "s", ours, "a bare grouped sum", theirs, 4)

    def ten_runs(self) -> Iterator[Measure]:
        """Time reading one account, and explaining one cell, in a database of ten runs against one of a single run."""
        ten = Path(shutil.copyfile(self._database, self._folder / "ten.duckdb"))
        for _ in range(9):
            _run(self._study, ten)
        where = "".join(f" AND {name} = '{label}'" for name, label in ACCOUNT.items())
        region, runs = self._country.codes[0], ((ten, 10), (self._database, 1))
        views = [partial(sql, f"SELECT * FROM v_cells WHERE run_id = {run}{where}", db=db) for db, run in runs]
        cell = partial(explain, origin=region, destination=region, final_state="survived", **ACCOUNT)  # type: ignore[arg-type]
        for what, calls in (("one account's cells", views), ("explain", [partial(cell, db=db) for db, _ in runs])):
            ours, theirs = side_by_side(2 * self._repeats, *calls)
            yield Measure(f"{what}, of ten runs", "s", ours, "of one run", theirs, 1.5)
        ten.unlink()

    def scale(self) -> Iterator[Measure]:
        """Measure how a run's time and memory grow with ten times the years."""
        regions = round(self._country.regions / 10**0.5)
        small, long = (Country(regions, years).write(self._folder / f"{years}_years") for years in (1, 10))
        tenth, decade = self._costs(partial(_run, small), partial(_run, long))
        yield Measure(f"ten years of {regions} regions", "s", decade.seconds, "one year", tenth.seconds, 12)
        yield Measure("their peak memory", "MiB", decade.mebibytes, "one year", tenth.mebibytes, 1)

    def flows(self) -> Iterator[Measure]:
        """Measure the time and peak memory of one run with ten times the country's flows, against the country's own."""
        large = Country(round(self._country.regions * 10**0.5)).write(self._folder / "large")
        (usual,), (ours,) = self._costs(partial(_run, self._study)), self._costs(partial(_run, large), repeats=1)
        shutil.rmtree(large)
        yield Measure("ten times the flows", "s", ours.seconds, "the country", usual.seconds, 12)
        yield Measure("its peak memory", "MiB", ours.mebibytes, most=8192)

    def help(self) -> Iterator[Measure]:
        """Time --help, and count how many of SQLAlchemy and DuckDB it imports, which should be neither."""
        command = [sys.executable, "-X", "importtime", "-m", "popaccounts", "--help"]
        lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
        heavy = {line.split("|")[-1].strip() for line in lines} & {"sqlalchemy", "duckdb"}
        yield Measure("--help", "s", min(_command("--help").seconds for _ in range(self._repeats)))
        yield Measure("its imports of SQLAlchemy and DuckDB", "", len(heavy), most=0)

    def verify(self) -> Iterator[Measure]:
        """Time `verify` of the country's run against the run itself, and measure its peak memory."""
        stored = self._database
        ours, theirs = self._costs(lambda _: _command("verify", "--db", stored), partial(_run, self._study))
        yield Measure("verify", "s", ours.seconds, "the run", theirs.seconds, 2)
        yield Measure("its peak memory", "MiB", ours.mebibytes, most=1024)

    def sql(self) -> Iterator[Measure]:
        """Time the least of queries, against a Python process that opens the same file with DuckDB and runs it."""
        ours, theirs = self._costs(
            lambda _: _command("sql", bare_query.QUERY, "--db", self._database),
            lambda _: process_cost(bare_query.__file__, self._database),
            repeats=3 * self._repeats,
        )
        yield Measure(f'sql "{bare_query.QUERY}"', "s", ours.seconds, "DuckDB alone", theirs.seconds, 2.5)

    def outputs(self) -> Iterator[Measure]:
        """Time the report and the workbook of a synthetic study like a country's municipalities, without ages."""
        yield from self.own_outputs(write_municipalities(self._folder / "municipalities", self._country.regions))

    def own_outputs(self, folder: Path) -> Iterator[Measure]:
        """Time the report and the workbook of a projection of the study in `folder`, against its run."""
        kept, name = self._folder / "projected.duckdb", folder.resolve().name

        def project(database: Path) -> Cost:
            cost = _run(folder, database, f"--set=projection.periods={REPORTED_YEARS}")
            database.replace(kept)
            return cost

        def writing(command: str, file: str) -> Callable[[Path], Cost]:
            return lambda _: _command(command, "--db", kept, "--out", self._folder / file)

        run, *costs = self._costs(project, writing("report", "report.html"), writing("export", "workbook.xlsx"))
        kept.unlink()
        for what, cost in zip(("report", "workbook"), costs, strict=True):
            yield Measure(f"{what} of {name}, {REPORTED_YEARS} periods", "s", cost.seconds, "its run", run.seconds, 0.5)

    def serve(self) -> Iterator[Measure]:
        """Time the server's answers: a run's first page, and the slowest of three changes of region, on both tabs."""
        client = make_app(Database(self._database)).test_client()

        def seconds(*addresses: str) -> float:
            start = time.perf_counter()
            for address in addresses:
                if (answer := client.get(f"/runs/1/{address}")).status_code != 200:
                    raise RunError(f"The server answered {answer.status} for {address}.")
            return time.perf_counter() - start

        def change(code: str) -> float:
            place = f"level=region&area={code}"
            return seconds(f"place.json?{place}", f"matrix.json?{place}&start={FIRST_YEAR}")

        yield Measure("serve, a run's first page", "s", seconds(""))
        slowest = max(min(change(code) for _ in range(self._repeats)) for code in self._country.codes[:3])
        yield Measure("a change of region", "s", slowest, most=1)

    def projection(self) -> Iterator[Measure]:
        """Time two long projections that keep only totals, against the country's run of one year.

        One is of the country. The other has in and out totals in place of a matrix, and about ten times the regions:
        at the country's usual size, as many as the United States has counties.
        """
        regions = round(self._country.regions * COUNTIES / Country().regions)
        counties = Country(regions, has_matrix=False).write(self._folder / "in_and_out")

        def project(study: Path, database: Path) -> Cost:
            return _run(study, database, "--set", "history=totals", "--set", f"projection.periods={PROJECTED_YEARS}")

        year, country, many = self._costs(
            partial(_run, self._study), partial(project, self._study), partial(project, counties)
        )
        what = f"{PROJECTED_YEARS} years of totals"
        yield Measure(what, "s", country.seconds, "the run of one year", year.seconds, 3)
        yield Measure("its peak memory", "MiB", country.mebibytes, most=2048)
        yield Measure(f"{what}, {regions:,} regions", "s", many.seconds, "the same run", year.seconds, 8)
        yield Measure("its peak memory", "MiB", many.mebibytes, most=2048)

    def solve(self) -> Iterator[Measure]:
        """Time `solve` of a long projection against a plain numpy loop, after checking that the two roughly agree."""
        stocks = solve(self._study, settings={"projection.periods": PROJECTED_YEARS}).populations
        plain = bare_projection.project(self._study, PROJECTED_YEARS)[-1]
        last = stocks[-plain.size :].sort_by("age_from")["people"].to_numpy().reshape(plain.shape)
        if np.abs(last - plain).sum() > ROUGHLY * plain.sum():
            raise RunError("The model and the plain loop disagree, so their times cannot be compared.")
        ours, theirs = self._costs(
            lambda _: process_cost("-c", _SOLVING, self._study, PROJECTED_YEARS),
            lambda _: process_cost("-m", bare_projection.__name__, self._study, PROJECTED_YEARS),
        )
        yield Measure(f"solve, {PROJECTED_YEARS} years", "s", ours.seconds, "a plain numpy loop", theirs.seconds, 1.5)

    def components(self) -> Iterator[Measure]:
        """Time a components file, with ten counties for each of the country's regions, against its tidy tables."""
        file, tidy = write_counties(self._folder / "counties", 10 * self._country.regions)
        ours, theirs = self._costs(partial(_run, file), partial(_run, tidy))
        yield Measure("a components file", "s", ours.seconds, "its tidy tables", theirs.seconds, 1.5)

    def draws(self) -> Iterator[Measure]:
        """Time ensembles: of two synthetic regions with ten years of history, and of the country."""
        yield from self.own_draws(Country(2, 10).write(self._folder / "two regions"))

        def solving(years: int, draws: int) -> Callable[[], object]:
            settings = {"projection.periods": years, "uncertainty.draws": draws}
            return lambda: solve(self._study, settings=settings, workers=1).populations

        # The first call pays for imports, which would outweigh the differences that are taken here.
        history, central, drawn = side_by_side(max(self._repeats, 2), solving(0, 0), solving(5, 0), solving(5, 4))
        what, against = "a draw of the country, 5 years", "solving those years"
        yield Measure(what, "s", (drawn - central) / 4, against, central - history, 1.5)

    def own_draws(self, folder: Path) -> Iterator[Measure]:
        """Time the draws of a small study, and see how they grow with their number and shrink with the workers."""

        def drawing(draws: int, *more: str) -> Callable[[Path], Cost]:
            settings = f"--set=projection.periods={PROJECTED_YEARS}", f"--set=uncertainty.draws={draws}"
            return lambda database: _run(folder, database, *settings, *more)

        none, few = self._costs(drawing(0), drawing(200))
        what = f"{folder.resolve().name}, {PROJECTED_YEARS} periods, 200 draws"
        yield Measure(what, "s", few.seconds, "no draws", none.seconds, 5)
        one, two = self._costs(drawing(2000, "--workers=1"), drawing(2000, "--workers=2"), repeats=1)
        gained = (two.seconds - none.seconds, "on one", one.seconds - none.seconds)
        yield Measure("2,000 draws alone, on two workers", "s", *gained, 1 / 1.6)
        yield Measure("their peak memory", "MiB", two.mebibytes, "200 draws", few.mebibytes, 1.5)

    def own_components(self, file: Path, study: Path) -> Iterator[Measure]:
        """Time the user's own components file against a `study` of the same regions."""
        ours, theirs = self._costs(partial(_run, file), partial(_run, study))
        yield Measure(f"run {file.name}", "s", ours.seconds, study.resolve().name, theirs.seconds, 3)

    def postgres(self, url: str) -> Iterator[Measure]:
        """Time one run into the PostgreSQL database at `url`, where it then stays, against a bare COPY of its cells."""
        from popaccounts.benchmark import bare_postgres  # Its driver is optional.

        (sizes,) = sql(_SIZES, db=self._database).to_pylist()
        database = Database(url)
        # In the environment, a password is not shown in the list of processes.
        address = {"POPACCOUNTS_DB": database.url.set(drivername="postgresql").render_as_string(hide_password=False)}
        ours = process_cost("-m", "popaccounts", "run", self._study, environment=address)
        with database.connect(write=True) as connection:
            rows = sizes["cells"] + sizes["history"]
            theirs = process_cost("-m", bare_postgres.__name__, self._study, rows, environment=address)
            with connection.begin():
                connection.exec_driver_sql(f"DROP TABLE {bare_postgres.TABLE}")
        yield Measure("run, on PostgreSQL", "s", ours.seconds, "a bare COPY", theirs.seconds, 1.5)
        yield Measure("its peak memory", "MiB", ours.mebibytes)

    def own_study(self, folder: Path) -> Iterator[Measure]:
        """Measure the time and peak memory of running the user's own study in `folder`."""
        yield from _alone(f"run {folder.resolve().name}", *self._costs(partial(_run, folder)))

    def _costs(self, *commands: Callable[[Path], Cost], repeats: int | None = None) -> list[Cost]:
        """The best time and the highest peak of each command, taking turns, and each time in a new database."""

        def cost(command: Callable[[Path], Cost]) -> Cost:
            database = self._folder / f"{next(self._numbers)}.duckdb"
            try:
                return command(database)
            finally:
                database.unlink(missing_ok=True)

        turns = np.array([[cost(command) for command in commands] for _ in range(repeats or self._repeats)])
        return list(map(Cost, turns[..., 0].min(axis=0).tolist(), turns[..., 1].max(axis=0).tolist()))


def _command(*arguments: object) -> Cost:
    return process_cost("-m", "popaccounts", *arguments)


def _run(study: Path, database: Path, *more: str) -> Cost:
    return _command("run", study, "--db", database, *more)


def _alone(what: str, cost: Cost) -> list[Measure]:
    return [Measure(what, "s", cost.seconds), Measure("its peak memory", "MiB", cost.mebibytes)]


_SOLVING = """
import sys, popaccounts
popaccounts.solve(sys.argv[1], settings={"projection.periods": int(sys.argv[2])}).populations"""
_SIZES = """
    SELECT (SELECT row_count FROM sources WHERE table_name = 'migration') AS flows,
           (SELECT count(*) FROM cells) AS cells, (SELECT count(*) FROM cell_history) AS history"""
