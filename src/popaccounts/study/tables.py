"""The tables that a study can have. To add one, add its entry here."""

from popaccounts.model.codes import Component
from popaccounts.reading.specification import REGION_CHANGES, REGIONS, Contribution, TableSpec

WITH_INFANTS = ("sex", "age", "initial_state")
LEXIS = ("triangle", "birth_year")


def _events(name: str, component: Component, *more_values: str) -> TableSpec:
    values = ("count", "rate", *more_values)
    return TableSpec(name, ("period", "region"), ("sex", "age", *LEXIS), values, (Contribution(component),))


def _migrants(name: str, *feeds: Contribution, places: tuple[str, ...] = ("region",)) -> TableSpec:
    return TableSpec(name, ("period", *places), WITH_INFANTS + LEXIS, ("count", "rate"), feeds)


def _moves(
    name: str, plus: Component, minus: Component | None = None, values: tuple[str, ...] = ("count",)
) -> TableSpec:
    """A table that a register gives. With a component for its negative values, it is a net table."""
    feeds = (Contribution(plus),) if minus is None else (Contribution(plus), Contribution(minus, -1))
    return TableSpec(name, ("period", "region"), WITH_INFANTS + LEXIS, values, feeds, counts="moves")


SPECS = {
    spec.name: spec
    for spec in (
        TableSpec("population", ("year", "region"), is_stock=True),
        TableSpec("mid_population", ("period", "region"), is_stock=True),
        _migrants("migration", Contribution(Component.MIGRATION), places=("origin", "destination")),
        _migrants("immigration", Contribution(Component.IMMIGRATION)),
        _migrants("emigration", Contribution(Component.EMIGRATION)),
        _moves("net_immigration", Component.IMMIGRATION, Component.EMIGRATION, values=("count", "rate")),
        _moves("in_migration", Component.IN_MIGRATION),
        _moves("out_migration", Component.OUT_MIGRATION),
        _moves("net_internal_migration", Component.IN_MIGRATION, Component.OUT_MIGRATION),
        _moves("other_change", Component.OTHER_GAIN, Component.OTHER_LOSS),
        TableSpec(
            "immigration_total", ("period",), WITH_INFANTS + LEXIS, feeds=(Contribution(Component.IMMIGRATION_TOTAL),)
        ),
        _events("deaths", Component.DEATHS, "probability"),
        _events("births", Component.BIRTHS),
        TableSpec("control_totals", ("year",), ("group", "sex", "age")),
        TableSpec("schedules", ("component",), values=("rate",), selects_cells=True),
        TableSpec("constraints", ("period", "side", "region"), WITH_INFANTS, selects_cells=True),
        TableSpec(
            "fixed_cells", (), ("period", "sex", "age", "origin", "final_state", "destination"), (), selects_cells=True
        ),
        TableSpec("barred", (), ("origin", "destination", "age"), (), selects_cells=True),
        TableSpec("accounts", ("period", "origin", "final_state", "destination"), WITH_INFANTS),
    )
}
COMPONENTS = TableSpec("components", ("period", "region"), ("sex", "age", "name", "component"))
WITHIN_COMPONENTS = tuple(
    name for name, spec in SPECS.items() if name == "population" or (spec.is_flow and "region" in spec.keys)
)
"""The tables that a components file can hold."""
TABLES = SPECS | {spec.name: spec for spec in (REGIONS, REGION_CHANGES, COMPONENTS)}
"""With the list of regions and their changes, which hold no figures, and the file that holds several tables."""
FLOW_TABLES = tuple(name for name, spec in SPECS.items() if spec.is_flow)
STOCK_TABLES = tuple(name for name, spec in SPECS.items() if spec.is_stock)


def tables_feeding(*components: Component) -> list[str]:
    """The names of the tables that give any of these components, net or gross."""
    return [name for name, spec in SPECS.items() if set(spec.components) & set(components)]


def gross_tables(net: str) -> list[str]:
    """The tables that a table of net flows stands in place of. Empty for any other table."""
    return [name for name in tables_feeding(*SPECS[net].components) if name != net] if SPECS[net].is_net else []
