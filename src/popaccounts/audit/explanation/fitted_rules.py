"""The arithmetic behind a matrix that was fitted to in and out totals: the total, its share, and the pattern."""

from popaccounts.audit.explanation.boundary_rules import as_published
from popaccounts.audit.explanation.figures import Figures, Rule
from popaccounts.audit.explanation.known_rules import from_tables, with_factors
from popaccounts.audit.explanation.ledger import Row, having, home_of
from popaccounts.audit.explanation.tree import Figure, Working, derived, total
from popaccounts.model.ages import ALL, Age
from popaccounts.model.codes import POOL, Component, Method, PatternSource, Sex
from popaccounts.model.fitting.patterns import DECAY, NEAREST


class _Total:
    """One region's in or out total, in the account, initial state and final age of a `known` flow."""

    def __init__(self, figures: Figures, known: Row, component: Component, region: int) -> None:
        self.figures, self.known, self.is_in = figures, known, component == Component.IN_MIGRATION
        key = {name: known[name] for name in ("account_no", "initial_state_id", "final_age_id")}
        self.alike = figures.ledger.rows("fitted_totals", **key)
        (self.row,) = having(self.alike, component_id=component, region_no=region)
        self.name = f"{'in' if self.is_in else 'out'}-migrants of {figures.ledger.places[region]}"

    def given(self) -> Figure:
        """Returns the total, from the lines of its table."""
        row, region = self.row, self.row["region_no"]
        as_known = self.known | {
            "component_id": row["component_id"],
            "origin_no": POOL if self.is_in else region,
            "destination_no": region if self.is_in else POOL,
            "method_id": Method.GIVEN if row["factor"] == 1 else Method.RATIO,
            "factor": row["factor"],
            "scenario_factor": 1,
            "cap_factor": 1,
        }
        return Figure(f"all {self.name}", row["total"], lambda: from_tables(self.figures, as_known))

    def scaled(self) -> Figure:
        """Returns the total, once the in totals have the sum of the out totals."""
        if self.row["scale"] == 1:
            return self.given()
        leaving, arriving = (
            Figure(f"{words} of all regions", sum(row["total"] for row in having(self.alike, component_id=component)))
            for words, component in (("out-migrants", Component.OUT_MIGRATION), ("in-migrants", Component.IN_MIGRATION))
        )
        value = self.row["scale"] * self.row["total"]
        if abs(leaving.value - self.row["scale"] * arriving.value) > 1e-10 * leaving.value:
            scale = Figure("out over in, among the totals that the routes which are not barred join", self.row["scale"])
            return derived(f"{self.name}, scaled", value, "total * scale", total=self.given(), scale=scale)
        return derived(
            f"{self.name}, scaled", value, "total * out / into", total=self.given(), out=leaving, into=arriving
        )

    def target(self) -> Figure:
        """Returns the part of the scaled total that the matrix holds."""
        scaled, target = self.scaled(), self.row["target"]
        if abs(scaled.value - target) <= 1e-10 * target:
            return scaled
        excess = Figure("those who have no other region to go to or come from", scaled.value - target)
        return derived(f"{self.name} in the matrix", target, "total - excess", total=scaled, excess=excess)

    def factor(self) -> Figure:
        """Returns the factor of its row or column, as the balancing left it."""
        line, others = ("column", "a * pattern") if self.is_in else ("row", "pattern * b")
        factor, region = self.row["fit_factor"], self.figures.ledger.places[self.row["region_no"]]
        reach = Figure(f"{others}, summed over that {line}", self.row["target"] / factor)
        return derived(f"factor of the {line} {region}", factor, "target / reach", target=self.target(), reach=reach)


def _pattern(figures: Figures, known: Row, fit: Row) -> Figure:
    ledger, route = figures.ledger, {name: known[name] for name in ("account_no", "origin_no", "destination_no")}
    if fit["pattern_id"] == PatternSource.ONES:
        return Figure("the pattern, which is the same for every route", 1.0)
    if fit["pattern_id"] == PatternSource.DISTANCE:
        del route["account_no"]
        (row,) = ledger.rows("region_distances", **route)
        lines = f"{row['file']}, lines {row['origin_line']} and {row['destination_line']}"
        distance = Figure(f"kilometres between the regions, at least {NEAREST:g} ({lines})", row["distance"])
        return derived("the pattern, from distance", distance.value**DECAY, f"distance ** {DECAY}", distance=distance)

    def line(row: Row) -> Figure:
        words = [ledger.line_name(row, "migration"), f"{row['start_year']}-{row['end_year']}"]
        words += [Sex(row["sex_id"]).label] * (row["sex_id"] != Sex.ALL)
        words += [f"age {Age.from_id(row['age_id'])}"] * (row["age_id"] != ALL.id)
        place = {"file": row["file"], "line": row["line"]}
        return as_published(ledger, row, Figure(", ".join(words), row["value"], details=place))

    rows = sorted(ledger.rows("pattern_inputs", **route), key=lambda row: (row["file"], row["line"]))
    matrix = total("migrants on this route in the matrix that is the pattern", map(line, rows))
    if not fit["added"]:
        return derived("the pattern", matrix.value, "matrix", matrix=matrix)
    added = Figure("added to every route, so that the totals can be met", fit["added"])
    return derived("the pattern", matrix.value + added.value, "matrix + added", matrix=matrix, added=added)


def _fitted(figures: Figures, known: Row) -> Working:
    leaving = _Total(figures, known, Component.OUT_MIGRATION, known["origin_no"])
    arriving = _Total(figures, known, Component.IN_MIGRATION, known["destination_no"])
    whole, a, b, pattern = leaving.given(), leaving.factor(), arriving.factor(), _pattern(figures, known, leaving.row)
    share = derived(
        f"the fitted share of them who go to {figures.ledger.places[known['destination_no']]}",
        a.value * pattern.value * b.value / whole.value,
        "a * pattern * b / total",
        a=a,
        pattern=pattern,
        b=b,
        total=Figure(whole.name, whole.value),
    )
    return with_factors(figures, known, "total * share", total=whole, share=share)


def _unfitted(figures: Figures, known: Row) -> Working:
    own = _Total(figures, known, Component(known["component_id"]), home_of(known))
    others = f"all who {'leave' if own.is_in else 'enter'} the other regions, in the fitted matrix"
    return with_factors(figures, known, "(total - room)", total=own.scaled(), room=Figure(others, own.row["target"]))


FITTED_RULES: dict[Method, Rule] = {Method.FITTED: _fitted, Method.UNFITTED: _unfitted}
