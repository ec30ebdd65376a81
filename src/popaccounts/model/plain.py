"""The models on plain arrays, with no study and no database."""

from dataclasses import replace
from numbers import Integral, Real
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from popaccounts.errors import InputError, RunError
from popaccounts.model.accounts import Cells
from popaccounts.model.ages import ALL, BORN, Age
from popaccounts.model.arrays import Floats
from popaccounts.model.codes import EXTERNAL, FLOWS, Component, Sex, Split
from popaccounts.model.estimation.moves import move_rule
from popaccounts.model.groups import Group
from popaccounts.model.knowns import KnownParts, Knowns
from popaccounts.model.layout import Layout
from popaccounts.model.options import NEEDS, SOLVED_FOR, Options
from popaccounts.model.remainders import with_remainders
from popaccounts.model.results import Accounts
from popaccounts.model.schemes.all_ages import AllAges
from popaccounts.model.schemes.cohorts import Cohorts
from popaccounts.model.zones import Zones


class Matrices(NamedTuple):
    """One account of n regions. The last of the n + 1 rows and columns is the rest of the world."""

    survived: Any
    died: Any
    born_survived: Any
    born_died: Any
    exposure: Floats
    death_rate: Floats
    iterations: int


def estimate_accounts(
    *,
    initial: ArrayLike | None = None,
    final: ArrayLike | None = None,
    mid: ArrayLike | None = None,
    births: ArrayLike | None = None,
    deaths: ArrayLike | None = None,
    migration: Any = None,
    immigration: ArrayLike | None = None,
    emigration: ArrayLike | None = None,
    rates: tuple[str, ...] = (),
    in_moves: bool = False,
    **method: Any,
) -> Matrices:
    """Estimate one account from vectors by region and an origin-by-destination matrix.

    A stock alone gives the account of a cohort, `births` alone that of infants, and both together the
    aggregate model. `rates` names the arguments that are rates. `method` takes the settings of `[method]`,
    with `closure="forward"` as the default. A sparse `migration` gives sparse results.
    """
    options = _options(method)
    arrays = {
        Component.INITIAL_POPULATION: initial,
        Component.FINAL_POPULATION: final,
        Component.MID_POPULATION: mid,
        Component.BIRTHS: births,
        Component.DEATHS: deaths,
        Component.IMMIGRATION: immigration,
        Component.EMIGRATION: emigration,
    }
    try:
        vectors = {name: np.asarray(array, float) for name, array in arrays.items() if array is not None}
        flows = None if migration is None else sparse.coo_array(migration, dtype=float, copy=True)
    except (TypeError, ValueError):
        raise InputError("Stocks, flows and rates must be arrays of numbers.") from None
    opening = initial if options.uses_initial else final if options.uses_final else mid
    infants = births is not None and opening is None
    given = {"initial": births if infants else initial, "final": final, "mid": mid, "deaths": deaths}
    if lacking := [need for need in NEEDS[options.closure] if given.get(need, True) is None]:
        raise InputError(f"Closure '{options.closure}' needs {' and '.join(lacking)}.")
    regions = _checked_size(vectors, flows)
    aggregate = births is not None and not infants
    if unknown := set(rates) - {"deaths", "migration", "immigration", "emigration", *["births"] * aggregate}:
        raise InputError(f"{', '.join(sorted(unknown))} cannot be given as rates.")
    if options.moves == "ratio" or (move_rule(options).needs_moves and not in_moves):
        raise InputError("Use moves='markov' with in_moves=True. For a ratio, divide the moves by it.")

    knowns = _knowns(vectors, flows, rates, in_moves, infants)
    knowns = knowns.take(~knowns.among(set(SOLVED_FOR.get(options.closure, ())) & set(FLOWS)))
    layout = Layout((Sex.ALL,), (ALL if aggregate else BORN if infants else Age(0, 1),), Zones.numbered(regions), 1)
    scheme = AllAges(layout) if aggregate else Cohorts(layout)
    born = replace(options, closure="forward") if aggregate else options
    accounts, iterations = _solve(Group(scheme, options, born, infants), _with_infants(knowns) if aggregate else knowns)
    matrices = [_matrix(accounts.cells, state, died, regions) for state in (False, True) for died in (False, True)]
    survived, died, born_survived, born_died = (m if sparse.issparse(migration) else m.toarray() for m in matrices)
    return Matrices(
        survived, died, born_survived, born_died, accounts.death_exposure[0, 1:], accounts.death_rate[0, 1:], iterations
    )


def _options(method: dict[str, Any]) -> Options:
    for name, value in method.items():
        if name not in Options.__annotations__:
            raise InputError(f"Unknown setting '{name}'.")
        if (choices := get_args(Options.__annotations__[name])) and value not in choices:
            raise InputError(f"{name} must be one of {', '.join(choices)}.")
    options = Options(**method)
    limits = {"max_iterations": (1, 10_000), "tolerance": (0, 1), "infant_migration_share": (0, 1)}
    for name, (least, most) in limits.items():
        value = getattr(options, name)
        if not isinstance(value, Integral if name == "max_iterations" else Real) or not least <= float(value) <= most:
            raise InputError(f"{name} must be a number from {least} to {most:,}.")
    return options


def _checked_size(vectors: dict[Component, Floats], flows: Any) -> int:
    regions = next(iter(vectors.values())).size
    shapes = [(vector.shape, (regions,)) for vector in vectors.values()]
    if any(has != needs for has, needs in shapes) or (flows is not None and flows.shape != (regions, regions)):
        raise InputError(f"Every vector must have {regions} entries, and migration {regions} rows and columns.")
    values = np.concatenate([*vectors.values(), [] if flows is None else flows.data])
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError("Stocks, flows and rates must be finite, and not negative.")
    return regions


def _knowns(vectors: dict[Component, Floats], flows: Any, rates: tuple[str, ...], in_moves: bool, born: bool) -> Knowns:
    entries: dict[Component, tuple[Any, Any, Floats]] = {}
    for component, vector in vectors.items():
        region = np.arange(1, len(vector) + 1)
        origin = EXTERNAL if component == Component.IMMIGRATION else region
        entries[component] = origin, EXTERNAL if component == Component.EMIGRATION else region, vector
    if flows is not None:
        flows.sum_duplicates()
        moved = flows.row != flows.col
        entries[Component.MIGRATION] = flows.row[moved] + 1, flows.col[moved] + 1, flows.data[moved].astype(float)
    parts = [
        Knowns(
            np.zeros(len(entry[2]), np.int32),
            component,
            *entry,
            born=born or component == Component.BIRTHS,
            is_rate=component.label in rates,
            is_moves=in_moves and component in FLOWS,
        )
        for component, entry in entries.items()
    ]
    return Knowns.concat(parts)


def _with_infants(knowns: Knowns) -> Knowns:
    """All-ages moves include infants, and all-ages transitions do not."""
    split = np.where(knowns.is_moves, Split.WITHOUT_INFANTS, Split.WHOLE)
    flows = knowns.of(*FLOWS)
    infants = flows.with_columns(born=True, split=np.where(flows.is_moves, Split.INFANTS_WITHIN, Split.INFANTS_BESIDE))
    return Knowns.concat([knowns.with_columns(split=split), infants])


def _solve(group: Group, knowns: Knowns) -> tuple[Accounts, int]:
    filled, (*_, last), _ = with_remainders(group, KnownParts(knowns))
    if not last.converged.all():
        raise RunError(f"The account did not converge in {last.number} iterations.")
    accounts = group.scheme.new_accounts(group.existed, group.born)
    accounts.add([filled.joined().cells(), *last.cells])
    accounts.note(last, group.options)
    return accounts, last.number


def _matrix(cells: Cells, born: bool, died: bool, regions: int) -> Any:
    chosen = cells.take((cells.born == born) & (cells.died == died))
    zones = regions + 1
    places = (chosen.origin - 1) % zones, (chosen.destination - 1) % zones
    return sparse.csr_array((chosen.people, places), shape=(zones, zones))
