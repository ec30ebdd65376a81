"""A deck's parameter records (Tables 4.2, 4.5, 4.6 and 4.8), under the manual's names."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from popaccounts.reading.abm.records import OUT_OF_STEP, Records

Limits = Mapping[str, tuple[int, int]]


class Analysis(NamedTuple):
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
        """The third sex is the sum of the others, and has no data."""
        return min(self.nsex, 2)


class DeckTiming(NamedTuple):
    record: int
    lyear: int
    lpriod: int
    ltab1: int
    ltab2: int
    ltab3: int
    lauto: int


class DeckModel(NamedTuple):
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
    record: int
    jbirth: int
    jparb: int
    jsexp: int


MODEL_LIMITS: Limits = {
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
    *whole, tol = records.parameters([3] * 10, "the n-parameters", real=9)
    n = Analysis._make([records.number, *map(int, whole), tol])
    sizes = dict.fromkeys(("ninreg", "ncohrt", "npriod", "nagein"), (1, 999))
    fertile = {"nalfa": (1, n.ncohrt), "nbeta": (n.nalfa, n.ncohrt), "nfsex": (1, n.sexes)}
    _check(records, n, {"nsex": (1, 3), **sizes, **fertile})
    if tol >= 1:
        records.refuse(f"tol is {tol:g}, but must be below 1.", "Write it with its point, like .0001.")
    return n


def read_timing(records: Records, analysis: Analysis, before: DeckTiming | None) -> DeckTiming:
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
    what = f"the i-parameters of {'the infants' if infants else 'the existing cohorts'}"
    *whole, tolc = records.parameters([3] * 13 + [4], what, real=10, optional=2)
    model = DeckModel._make([records.number, *map(int, whole), tolc])
    _check(records, model, MODEL_LIMITS)
    for name, value in {} if infants else {"ipop": 2, "intmig": 4, "immig": 4, "iemig": 4}.items():
        if getattr(model, name) == value:
            records.refuse(f"{name} {value} is for infants, not existing cohorts.", "Use 1, and give the values.")
    return model


def read_fertility(records: Records) -> Fertility:
    values = records.parameters([3] * 3, "the j-parameters")
    fertility = Fertility._make([records.number, *map(int, values)])
    _check(records, fertility, {"jbirth": (0, 3), "jparb": (1, 3), "jsexp": (0, 1)})
    return fertility


def _check(records: Records, parameters: Sequence[float], limits: Limits) -> None:
    for name, (least, most) in limits.items():
        if not least <= (value := getattr(parameters, name)) <= most:
            allowed = f"{least}" if least == most else f"from {least} to {most}"
            records.refuse(f"{name} is {value}, but must be {allowed}.", OUT_OF_STEP)
