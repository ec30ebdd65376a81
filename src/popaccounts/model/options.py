"""The choices that select the variants of the model, such as the closure and the kind of exposure.

The closure says which total is not given and must be solved for. Planning makes one `Options` for those alive at the
start of each period, and one for those born in it.
"""

from dataclasses import dataclass
from typing import Literal

from popaccounts.model.codes import Component

Closure = Literal["forward", "backcast", "mid_period", "residual_emigrants", "residual_deaths", "residual_migration"]
ExposureKind = Literal["multiregional", "average", "initial"]
DeathExposure = Literal["multiregional", "average", "initial", "stayers"]
MigrantDeathRate = Literal["destination", "origin", "mean"]
MigrantDeaths = Literal["half_period", "whole_period", "hazards"]
StayerDeaths = Literal["residual", "model"]
ImmigrationBase = Literal["initial", "total", "final"]
Moves = Literal["single_move", "ratio", "markov"]
FertileSex = Literal["female", "male", "both", "own"]

NEEDS: dict[Closure, tuple[str, ...]] = {
    "forward": ("initial", "deaths", "emigration"),
    "backcast": ("final", "deaths", "emigration"),
    "mid_period": ("mid", "deaths", "emigration"),
    "residual_emigrants": ("initial", "final", "deaths"),
    "residual_deaths": ("initial", "final", "emigration"),
    "residual_migration": ("initial", "final", "deaths"),
}
"""What each closure must be given."""

SOLVED_FOR: dict[Closure, tuple[Component, ...]] = {
    "residual_emigrants": (Component.EMIGRATION,),
    "residual_deaths": (Component.DEATHS,),
    "residual_migration": (Component.IMMIGRATION, Component.EMIGRATION),
}
"""The components that a closure estimates. Any table of them is not used."""


@dataclass(frozen=True)
class Options:
    """The `[method]` and `[births]` settings as they apply to one initial state in one period."""

    closure: Closure = "forward"
    death_exposure: DeathExposure = "multiregional"
    migrant_death_rate: MigrantDeathRate = "destination"
    migrant_deaths: MigrantDeaths = "half_period"
    stayer_deaths: StayerDeaths = "residual"
    immigration_base: ImmigrationBase = "initial"
    moves: Moves = "single_move"
    infant_death_share: float = 0.9
    infant_migration_share: float = 0.5
    tolerance: float = 1e-9
    max_iterations: int = 200
    birth_exposure: ExposureKind = "multiregional"
    fertile_sex: FertileSex = "female"
    by_transitions: bool = False
    """Whether the period is projected by transition rates, in place of the iteration."""

    @property
    def uses_initial(self) -> bool:
        """Whether the closure takes the initial population as given."""
        return self.closure not in ("backcast", "mid_period")

    @property
    def fits_hazards(self) -> bool:
        """Whether migrants die by fitted hazards. Without an initial population they die by `half_period`."""
        return self.migrant_deaths == "hazards" and self.uses_initial and not self.by_transitions

    @property
    def uses_final(self) -> bool:
        """Whether the closure takes the final population as given."""
        return self.closure not in ("forward", "mid_period")


Form = Literal["rates", "counts"]
"""How a projection holds a component."""


ModelName = Literal["cohort", "aggregate", "age_group", "given", "life_table"]
