"""The labels of cells and inputs. Their numbers are stored in databases, so they never change."""

from enum import IntEnum

EXTERNAL = 0
"""The number of the zone that stands for the rest of the world. `zones.py` says how the others are numbered."""

POOL, ADJUSTMENT = -3, -4
"""The numbers under which the other outside zones are stored. A stored zone is a region only if it is above 0."""


class Code(IntEnum):
    """A label that is stored as a small number."""

    @property
    def label(self) -> str:
        """The name that users see, in lower case."""
        return self.name.lower()


class Sex(Code):
    """The sex of an account. `ALL` is for a study that does not tell the sexes apart."""

    ALL = 0
    FEMALE = 1
    MALE = 2


class InitialState(Code):
    """How a person enters a period: alive at its start, or born in it."""

    EXISTED = 0
    BORN = 1


class FinalState(Code):
    """How a person leaves a period: alive at its end, or by dying in it."""

    SURVIVED = 0
    DIED = 1


class Triangle(Code):
    """Which part of the Lexis diagram an input counts, where its table says."""

    NONE = 0
    LOWER = 1
    """Events at an age that was reached during the period."""
    UPPER = 2
    """Events at the age that was held at its start."""
    BOTH = 3
    """All the events of a year of birth. The row's age is then that at the end of the period."""


class Component(Code):
    """What a known value says about an account."""

    INITIAL_POPULATION = 1
    FINAL_POPULATION = 2
    MID_POPULATION = 3
    DEATHS = 4
    BIRTHS = 5
    MIGRATION = 6
    IMMIGRATION = 7
    EMIGRATION = 8
    IMMIGRATION_TOTAL = 9
    DYING_CELLS = 10  # D[i,j] itself, as a share of its row
    IN_MIGRATION = 11  # From another region, which is not known
    OUT_MIGRATION = 12
    OTHER_GAIN = 13
    OTHER_LOSS = 14


POOL_FLOWS = (Component.IN_MIGRATION, Component.OUT_MIGRATION)
INTERNAL = (Component.MIGRATION, *POOL_FLOWS)
MIGRANTS = (Component.MIGRATION, Component.IMMIGRATION, Component.EMIGRATION, *POOL_FLOWS)
"""The flows of real people, some of whom are infants, and some of whom die after moving."""
OTHER_CHANGE = (Component.OTHER_GAIN, Component.OTHER_LOSS)
FLOWS = (*MIGRANTS, *OTHER_CHANGE)


class Side(Code):
    """A margin of an account. Rows are numbered as their initial state, and columns as 2 + their final state."""

    INITIAL = 0
    BIRTHS = 1
    SURVIVED = 2
    DIED = 3


class TargetSource(Code):
    """Where a balancing target came from: the estimate's own sum, a table of stocks or events, or another table."""

    ESTIMATED = 0
    GIVEN = 1
    CONSTRAINT = 2
    CONTROL_TOTAL = 3


class Split(Code):
    """The part of an all-ages flow that a row of the aggregate model takes (P stock, B births)."""

    WHOLE = 0
    WITHOUT_INFANTS = 1  # P / (P + B/2)
    INFANTS_WITHIN = 2  # (B/2) / (P + B/2)
    INFANTS_BESIDE = 3  # s B / P
    BY_MOTHER = 4  # In the age-group model, infants are shared among their mothers' groups.


class ScheduleSource(Code):
    """Where the age pattern came from, by which a figure was spread."""

    NONE = 0  # By the people alone
    GIVEN = 1  # The table `schedules`
    OWN = 2  # The same table, in another period
    STANDARD = 3
    GRADUATED = 4  # A curve of mortality, fitted to the region's own deaths


class PatternSource(Code):
    """Where the pattern came from, to which a matrix of migrants was fitted."""

    ONES = 0
    DISTANCE = 1
    MATRIX = 2  # The table `migration`


class Growth(Code):
    """A component of growth that has an interval, named as its column of `v_components_of_growth` is."""

    BIRTHS = 0
    DEATHS = 1
    NATURAL_INCREASE = 2
    INTERNAL_IN = 3
    INTERNAL_OUT = 4
    NET_INTERNAL = 5
    IMMIGRATION = 6
    EMIGRATION = 7
    NET_EXTERNAL = 8
    NET_MIGRATION = 9


class Walk(Code):
    """The level at which rates wander together, in the draws of a projection."""

    NATIONAL = 0
    REGIONAL = 1
    BY_AGE = 2  # Each region, sex and 10-year band


class Method(Code):
    """How a cell or a known value came about."""

    # Known values. A count of surviving migrants passes its method on to its cell.
    GIVEN = 1
    AGE_CONVERTED = 2
    INTERPOLATED = 3
    RATIO = 4
    BIRTHS_FROM_RATE = 5
    INFANT_MIGRANTS = 6
    INFANT_IMMIGRANTS = 7
    CARRIED_FORWARD = 8
    CARRIED_BACK = 9
    HELD_COUNT = 10
    HELD_RATE = 11
    BORROWED_RATE = 12
    POOL_SHARE = 13
    BORROWED_POOL_SHARE = 14
    REST_OF_TOTAL = 15
    RESIDUAL_MIGRATION = 16
    SPREAD = 17
    MOTHERS_ASSUMED = 18
    FITTED = 19
    # Cells off the diagonal.
    FROM_RATE = 20
    INFANT_SPLIT = 21
    SINGLE_MOVE = 22
    MARKOV = 23
    MIGRANT_DEATHS = 24
    RESIDUAL_EMIGRANTS = 25
    INFANT_EMIGRANTS = 26
    # Stayers who die.
    REST_OF_DEATHS = 30
    DEATHS_FROM_RATE = 31
    STAYER_DEATHS_MODEL = 32
    STAYER_DEATHS_SIMPLE = 33
    # Stayers who survive; in the closure `residual_deaths`, the rest of the row die.
    REST_OF_ROW = 40
    REST_OF_COLUMN = 41
    REST_OF_MID_POPULATION = 42
    # After balancing.
    BALANCED = 50
    OPENED = 51
    CLEARED = 52
    OTHER_CHANGE = 53
    ADJUSTED_STAYERS = 54
    # A known value, or a given cell, that least squares has moved.
    RECONCILED = 55
    # The age-group model.
    AGED_SINGLE_MOVE = 60
    AGED_MIGRANT_DEATHS = 61
    AGED_STAYER_DEATHS = 62
    AGED_STAYERS = 63
    # Known values of the age-group model: the table that a closure solves for.
    AGED_BACKCAST = 64
    AGED_MID_PERIOD = 65
    AGED_RESIDUAL_DEATHS = 66
    AGED_RESIDUAL_EMIGRANTS = 67
    AGED_RESIDUAL_MIGRATION = 68
    # A known value: the part of a total that no fitted matrix can hold.
    UNFITTED = 70
    # A known value, or a given cell, that rests on shares of old regions.
    APPORTIONED = 80
    # Deaths that a curve of mortality shared between two cohorts.
    GRADUATED = 90
    # Known values that a projection has drawn towards a steadier pattern.
    SMOOTHED_COUNT = 115
    SMOOTHED_RATE = 116
    SMOOTHED_POOL_SHARE = 117


SOLVED_BY_AGE = (
    Method.AGED_BACKCAST,
    Method.AGED_MID_PERIOD,
    Method.AGED_RESIDUAL_DEATHS,
    Method.AGED_RESIDUAL_EMIGRANTS,
    Method.AGED_RESIDUAL_MIGRATION,
)
"""Known values with these methods are results of a run, though the estimator takes them as given."""

EXTERNAL_CODE = "external"
