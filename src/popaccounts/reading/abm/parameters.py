"""Reads and checks the parameter records of a 1981 deck (Tables 4.2, 4.5, 4.6 and 4.8 of the program's manual).

The fields keep the manual's names, so that a message can be looked up there. The manual calls each kind of record by
the first letter of its names: n-, l-, i- and j-parameters. `record` is always the line that they were on.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from popaccounts.reading.abm.records import OUT_OF_STEP, Records

AllowedRanges = Mapping[str, tuple[int, int]]


class Analysis(NamedTuple):
    """The n-parameters, which hold for the whole deck.

    `nsex`, `ninreg`, `ncohrt` and `npriod` count the sexes, regions, cohorts and periods, and `nagein` is the width
    of an age group. Cohorts `nalfa` to `nbeta` of sex `nfsex` bear children. `nform` is 0 if values are in free
    lists, and not in fixed columns. `niter` and `tol` end the iteration.
    """

    record: int
    nsex: int
    ninreg: int
    ncohrt: int
    nalfa: int
    nbeta: int
    nfsex: int
    nform: int
    npriod: int
    niter: int
    nagein: int
    tol: float

    @property
    def sexes(self) -> int:
        """How many sexes have data: 1 or 2. A third sex in a deck is only the sum of the other two."""
        return min(self.nsex, 2)


class DeckTiming(NamedTuple):
    """The l-parameters, which open a period.

    It starts in `lyear` and lasts `lpriod` years. `lauto` is 0 if it keeps the other parameters of the period before.
    `ltab1` to `ltab3` chose the tables to print.
    """

    record: int
    lyear: int
    lpriod: int
    ltab1: int
    ltab2: int
    ltab3: int
    lauto: int


class DeckModel(NamedTuple):
    """The i-parameters, which choose the model for the existing cohorts or for the infants of one period.

    `ipop` and `ifpop` say where the initial and final populations come from. `intmig`, `immig`, `iemig` and `idth`
    say how migration, immigration, emigration and deaths are given. `iparin` and `ipard` choose the populations at
    risk of immigration and death, and `imin` the death rate of migrants. `instay` and `isstay` say how stayers who
    die and who survive are found. `icon`, `iconk`, `iterbf` and `tolc` govern balancing.
    """

    record: int
    ipop: int
    intmig: int
    immig: int
    iparin: int
    iemig: int
    idth: int
    ipard: int
    imin: int
    instay: int
    isstay: int
    ifpop: int
    icon: int
    iconk: int
    iterbf: int
    tolc: float


class Fertility(NamedTuple):
    """The j-parameters, which describe one period's births.

    `jbirth` says whether they are counts or rates, new or repeated. `jparb` chooses the population at risk, and
    `jsexp` is 1 if new sex proportions follow.
    """

    record: int
    jbirth: int
    jparb: int
    jsexp: int


MODEL_LIMITS: AllowedRanges = {
    "ipop": (0, 4),
    "intmig": (0, 4),
    "immig": (0, 4),
    "iparin": (1, 3),
    "iemig": (0, 5),
    "idth": (0, 4),
    "ipard": (1, 3),
    "imin": (1, 3),
    "instay": (1, 3),
    "isstay": (1, 2),
    "ifpop": (1, 2),
    "icon": (0, 3),
    "iconk": (0, 1),
}


def read_analysis(records: Records) -> Analysis:
    """Read the next record as the n-parameters, and refuse any that is out of range."""
    *whole, tol = records.parameters([3] * 10, "the n-parameters", real=9)
    n = Analysis._make([records.number, *map(int, whole), tol])
    sizes = dict.fromkeys(("ninreg", "ncohrt", "npriod", "nagein"), (1, 999))
    fertile = {"nalfa": (1, n.ncohrt), "nbeta": (n.nalfa, n.ncohrt), "nfsex": (1, n.sexes)}
    _check(records, n, {"nsex": (1, 3), **sizes, **fertile})
    if tol >= 1:
        records.refuse(f"tol is {tol:g}, but must be below 1.", "Write it with its point, like .0001.")
    return n


def read_timing(records: Records, analysis: Analysis, before: DeckTiming | None) -> DeckTiming:
    """Read the next record as a period's l-parameters. The period must not overlap the one `before`, if any."""
    values = records.parameters([4] * 6, "the l-parameters of a period")
    timing = DeckTiming._make([records.number, *map(int, values)])
    if not timing.lyear:
        records.refuse(f"A period should start here, as npriod is {analysis.npriod}.", "Add it, or lower npriod.")
    _check(records, timing, {"lyear": (1000, 9999 - analysis.nagein), "lauto": (0 if before else 1, 1)})
    if timing.lpriod != analysis.nagein:
        records.refuse(f"lpriod is {timing.lpriod}, but nagein is {analysis.nagein}.", "Make them equal.")
    if before and timing.lyear < before.lyear + before.lpriod:
        records.refuse(f"The period of {before.lyear} has not ended in {timing.lyear}.", "Correct lyear.")
    return timing


def read_model(records: Records, *, infants: bool) -> DeckModel:
    """Read the next record as the i-parameters of the `infants`, or of the existing cohorts, and check them."""
    what = f"the i-parameters of {'the infants' if infants else 'the existing cohorts'}"
    *whole, tolc = records.parameters([3] * 13 + [4], what, real=10, optional=2)
    model = DeckModel._make([records.number, *map(int, whole), tolc])
    _check(records, model, MODEL_LIMITS)
    for name, value in {} if infants else {"ipop": 2, "intmig": 4, "immig": 4, "iemig": 4}.items():
        if getattr(model, name) == value:
            records.refuse(f"{name} {value} is for infants, not existing cohorts.", "Use 1, and give the values.")
    return model


def read_fertility(records: Records) -> Fertility:
    """Read the next record as the j-parameters, and refuse any that is out of range."""
    values = records.parameters([3] * 3, "the j-parameters")
    fertility = Fertility._make([records.number, *map(int, values)])
    _check(records, fertility, {"jbirth": (0, 3), "jparb": (1, 3), "jsexp": (0, 1)})
    return fertility


def _check(records: Records, parameters: Sequence[float], limits: AllowedRanges) -> None:
    for name, (least, most) in limits.items():
        if not least <= (value := getattr(parameters, name)) <= most:
            allowed = f"{least}" if least == most else f"from {least} to {most}"
            records.refuse(f"{name} is {value}, but must be {allowed}.", OUT_OF_STEP)
