"""The stocks, rates and exposures of one region, as the model's last iteration used them.

Most cells are estimated from the same few figures: the total of the row, the death rate and the population at risk.
Their explanations are built here, for the rules in `cell_rules` to share.
"""

from collections.abc import Callable

from popaccounts.audit.explanation.figures import Figures, settled
from popaccounts.audit.explanation.ledger import Row, home_of
from popaccounts.audit.explanation.tree import Figure, Working, derived, total
from popaccounts.model.codes import EXTERNAL, Component, FinalState, InitialState


class RegionFigures:
    """The figures of one region and one initial state of an account, in the model's last iteration."""

    def __init__(self, figures: Figures, account: int, state: int, region: int) -> None:
        ledger = figures.ledger
        self.figures, self.account, self.state, self.region = figures, account, state, region
        self.options, self.stored = ledger.options(account, state), ledger.operands(account, state, region) or {}
        self.iteration = ledger.last_iteration(account, "model")
        self.where = f"in {ledger.places[region]} ({ledger.label(account)})"
        self.states = ledger.initial_states(account)

    @classmethod
    def of(cls, figures: Figures, cell: Row) -> "RegionFigures":
        """Returns the figures of a cell's origin, or for immigrants of their destination."""
        return cls(figures, cell["account_no"], cell["initial_state_id"], home_of(cell))

    def of_state(self, state: int) -> "RegionFigures":
        """Returns the same region's figures for another initial state."""
        return RegionFigures(self.figures, self.account, state, self.region)

    def known(self, component: Component) -> Figure:
        """Returns the region's known count of one component, such as its deaths."""
        return self.figures.knowns(self.account, component, self.region)

    def rest_of_row(self, cell: Row, without_emigrants: bool = False) -> Figure:
        """Returns the sum of the region's row apart from `cell`, and if asked apart from the emigrants too."""

        def keep(row: Row) -> bool:
            return _differs(row, cell) and not (without_emigrants and row["destination_no"] == EXTERNAL)

        key = {"initial_state_id": self.state, "origin_no": self.region}
        return self.figures.cells("the rest of the row", self.account, self.iteration, keep, **key)

    def rest_of_column(self, cell: Row, **equal: int) -> Figure:
        """Returns the sum of the other cells in the column of `cell` that have the values in `equal`."""
        key = {"final_state_id": cell["final_state_id"], "destination_no": self.region} | equal
        name = "the rest of the column"
        return self.figures.cells(name, self.account, self.iteration, lambda row: _differs(row, cell), **key)

    def _settled(self, column: str, words: str, result: Callable[[], Figure]) -> Figure:
        return settled(
            f"{words} {self.where}", self.stored[column], result, (column, self.account, self.state, self.region)
        )

    def initial(self) -> Figure:
        """Returns the total of the row: the initial population, or for infants the births."""
        figures, account = self.figures, self.account
        if self.options["closure"] in ("backcast", "mid_period"):
            return self._settled(
                "initial", "row total", lambda: figures.row_sum(account, self.state, self.region, self.iteration)
            )
        rates = figures.ledger.births_into(account, self.region, is_rate=True)
        # Births follow the iteration only where the parents are in the same account as their infants.
        if not (self.state and rates and InitialState.EXISTED in self.states):
            return figures.start(account, self.state, self.region)
        return total(f"births {self.where}", map(self._births_at, rates))

    def _births_at(self, rate: Row) -> Figure:
        figures, ledger, region = self.figures, self.figures.ledger, rate["origin_no"]
        parents = (
            RegionFigures(figures, row["parent_no"], InitialState.EXISTED, region)
            for row in ledger.rows("parent_accounts", account_no=self.account)
        )
        at_risk = total("exposure of the parents", (parent.birth_exposure() for parent in parents))
        name = f"births in {ledger.places[region]} ({ledger.label(self.account)})"
        return derived(name, rate["value"] * at_risk.value, "b * E", b=figures.known(rate), E=at_risk)

    def final(self) -> Figure:
        """Returns the final population. For infants, it counts only the infants who survive."""
        own = {"initial_state_id": InitialState.BORN} if self.state else {}
        return self._settled(
            "final",
            "final population",
            lambda: self.figures.column_sum(self.account, FinalState.SURVIVED, self.region, self.iteration, **own),
        )

    def birth_exposure(self) -> Figure:
        """Returns the population at risk of giving birth."""
        if self.options["by_transitions"]:
            return self.initial()
        return self._settled(
            "birth_exposure",
            "birth exposure",
            lambda: self._from_cells(InitialState.EXISTED, self.options["birth_exposure"]),
        )

    def emigrants(self) -> Figure:
        """Returns the surviving emigrants among those who existed at the start of the period."""
        key = {
            "initial_state_id": InitialState.EXISTED,
            "origin_no": self.region,
            "final_state_id": FinalState.SURVIVED,
            "destination_no": EXTERNAL,
        }
        return self._settled(
            "emigrants", "emigrants", lambda: self.figures.cells("emigrants", self.account, self.iteration, bool, **key)
        )

    def _from_cells(self, state: int, kind: str) -> Figure:
        return self.figures.exposure(self.account, state, self.region, kind, self.iteration)

    def new_exposure(self, states: tuple[int, ...] | None = None) -> Figure:
        """Returns the population at risk of dying that the last iteration's own cells give.

        It is summed over `states`, which by default are all the initial states of the account.
        """
        if self.figures.ledger.has_estimators_exposure(self.account, self.state):
            value = sum(self.of_state(state).stored["new_exposure"] for state in states or self.states)
            return Figure(f"exposure {self.where}, from the integral of the matrix exponential", value)
        parts = (self._from_cells(state, self.options["death_exposure"]) for state in states or self.states)
        return total(f"exposure {self.where}", parts)

    def death_rate(self) -> Figure:
        """Returns the death rate for the period: the one that was given, or else deaths over exposure."""
        lead, figures = self.of_state(self.states[0]), self.figures
        if given := figures.ledger.knowns(self.account, Component.DEATHS, origin_no=self.region, is_rate=True):
            return figures.known(given[0])
        if self.options["death_exposure"] == "stayers" or lead.options["closure"] == "residual_deaths":
            own = (
                {"initial_state_id": InitialState.EXISTED, "origin_no": self.region}
                if self.options["death_exposure"] == "stayers"
                else {}
            )
            deaths = lead._settled(
                "deaths",
                "deaths",
                lambda: figures.column_sum(self.account, FinalState.DIED, self.region, self.iteration, **own),
            )
        else:
            deaths = self.known(Component.DEATHS)
        operands = {"Deaths": deaths, "E": lead._settled("exposure", "exposure", self.new_exposure)}
        name, rate = f"death rate {self.where}", self.stored["death_rate"]
        if self.stored["exposure"] <= 0:
            return derived(f"{name}, as assumed with nobody at risk", rate, f"{rate:g}", **operands)
        return Figure(name, rate, lambda: Working("Deaths / E", operands), identity=("rate", self.account, self.region))

    def risk(self, whole_period: bool, limit: float, limit_text: str) -> Figure:
        """Returns the death rate for the time that these people are at risk, kept between 0 and `limit`.

        Infants are at risk for half the period, unless `whole_period` is set. `limit_text` is the limit as it is
        printed.
        """
        rate = self.death_rate()
        scaled, equation = (rate.value / 2, "h / 2") if self.state and not whole_period else (rate.value, "h")
        if not 0 <= scaled <= limit:
            equation = f"min(max({equation}, 0), {limit_text})"
        return rate if equation == "h" else derived(f"risk {self.where}", min(max(scaled, 0), limit), equation, h=rate)


def _differs(row: Row, cell: Row) -> bool:
    return any(row[key] != cell[key] for key in ("initial_state_id", "origin_no", "final_state_id", "destination_no"))
