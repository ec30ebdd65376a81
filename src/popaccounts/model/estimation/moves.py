"""The rules that turn flows into the cells off the diagonal, one for each value of the setting `method.moves`.

A register counts moves, and accounts count people. The simple rule takes each move as one person. The Markov rule
lets a person move several times. Each rule also says what it asks of a study, so that no other module needs to know
which one is in use.
"""

from collections.abc import Sequence

from popaccounts.model.estimation.block import Block, Estimate, MigrantRisk, Mortality
from popaccounts.model.estimation.markov import migrate_repeatedly
from popaccounts.model.estimation.migrants import Migrants, migrate
from popaccounts.model.estimation.streams import Weights
from popaccounts.model.options import Closure, Moves, Options


class MoveRule:
    """Each migrant moves once, and then survives or dies. Other rules override what they do otherwise."""

    needs_moves = False
    """Whether every table of migrants must count moves. Estimated infants are then moves as well."""
    has_own_exposure = False
    """Whether the rule yields the time that people spend in each region, in place of the exposure from the cells."""
    replaces: tuple[str, ...] = ()
    """The settings of `[method]` that have no meaning under this rule."""
    impossible_closures: tuple[Closure, ...] = ()
    takes_any_zone = True
    """Whether it can take flows with the pool, and other change."""

    def migrants(
        self,
        block: Block,
        estimate: Estimate,
        bases: Sequence[Weights],
        mortality: Mortality,
        risk: MigrantRisk,
        pooled: bool,
    ) -> Migrants:
        """A block's migrants in one round. `pooled` says that its deaths are counted together with another block's."""
        return migrate(block, bases, risk)


class RepeatedMoves(MoveRule):
    """People move and die at constant hazards, and may move several times. See `markov.py`."""

    needs_moves = has_own_exposure = True
    takes_any_zone = False
    replaces = ("death_exposure", "migrant_death_rate", "migrant_deaths", "stayer_deaths")
    impossible_closures = ("residual_emigrants", "residual_migration")

    def migrants(
        self,
        block: Block,
        estimate: Estimate,
        bases: Sequence[Weights],
        mortality: Mortality,
        risk: MigrantRisk,
        pooled: bool,
    ) -> Migrants:
        """The cells that the hazards lead to. Pooled deaths can enter only as a rate."""
        by_rate = block.has_death_rate | pooled
        return migrate_repeatedly(block, estimate, bases, mortality.deaths, mortality.rate, by_rate)


# By `ratio`, moves have been divided into people before the model sees them.
RULES: dict[Moves, MoveRule] = {"single_move": MoveRule(), "ratio": MoveRule(), "markov": RepeatedMoves()}


def move_rule(options: Options) -> MoveRule:
    """The rule that these options select."""
    return RULES[options.moves]
