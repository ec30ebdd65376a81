"""Translates the numeric parameters of a 1981 deck into the settings of a study.

For example, `ipard` 2 becomes `death_exposure = "average"`. A combination that no study can express is refused, with
the record to change.
"""

from typing import Any

from popaccounts.reading.abm.deck import Deck, DeckPeriod
from popaccounts.reading.abm.parameters import DeckModel
from popaccounts.reading.abm.records import refuse

EXPOSURES = ("initial", "average", "multiregional")
TESTS = ("factors", "cells_relative", "cells_absolute")
Sections = dict[str, dict[str, Any]]


def period_settings(deck: Deck, period: DeckPeriod, notes: list[str]) -> Sections:
    """Return the settings that match one period's parameters, by section of study.toml and then by name.

    Adds a line to `notes` wherever a value had to be assumed.
    """
    existing, infants = period.existing.model, period.infants.model
    sections = {
        "method": _method(deck, existing, infants=False),
        "method.infants": _method(deck, infants, infants=True),
        "births": {"exposure": EXPOSURES[period.fertility.jparb - 1]},
        "balance": {"enabled": bool(existing.icon)},
    }
    if existing.ifpop != infants.ifpop:
        message = "A study has final populations for all cohorts or none, but ifpop differs for the infants."
        refuse(deck.file, infants.record, message, "Give final populations for both, with ipop 3, iemig 5 or idth 4.")
    if bool(existing.icon) != bool(infants.icon):
        message = "A period is balanced as a whole, but icon is 0 for only one of infants and existing cohorts."
        refuse(deck.file, infants.record, message, "Give constraints for both, or neither.")
    if existing.icon:
        # The program neither moved a constraint nor opened an empty cell.
        sections["balance"] |= {"reconcile": "none", "infeasible": "fail", "test": TESTS[existing.icon - 1]}
        sections["balance"] |= {"tolerance": existing.tolc or 1e-9}
        sections["balance"] |= {"max_iterations": max(existing.iterbf, infants.iterbf) or 100_000}
        if not existing.tolc or not (existing.iterbf or infants.iterbf):
            notes.append("A tolc of 0 is taken as 1e-9, and an iterbf of 0 as 100,000.")
        if (existing.icon, existing.tolc, existing.iterbf) != (infants.icon, infants.tolc, infants.iterbf):
            notes.append(
                f"In {period.period}, all cohorts take the existing ones' icon and tolc, and the larger iterbf."
            )
    return sections


def _method(deck: Deck, model: DeckModel, *, infants: bool) -> dict[str, Any]:
    return {
        "closure": _closure(deck, model, infants),
        "death_exposure": EXPOSURES[model.ipard - 1],
        "migrant_death_rate": ("destination", "origin", "mean")[model.imin - 1],
        "stayer_deaths": "model" if model.instay == 3 else "residual",
        "immigration_base": ("initial", "total", "final")[model.iparin - 1],
    }


def _closure(deck: Deck, model: DeckModel, infants: bool) -> str:
    if infants and model.ipop not in (2, 3):
        refuse(deck.file, model.record, f"ipop is {model.ipop}, but infants start from births.", "Set it to 2.")
    if model.ipop == 4:
        message = "ipop 4 gives a mid-period stock for each cohort, but a study needs them by age, with one group more."
        refuse(deck.file, model.record, message, "Import with ipop 1, then replace population by mid_population.")
    unknowns = {"backcast": model.ipop == 3, "residual_emigrants": model.iemig == 5, "residual_deaths": model.idth == 4}
    closure, *others = [name for name, is_unknown in unknowns.items() if is_unknown] or ["forward"]
    if others or (model.ipop == 0 and closure != "forward"):
        message = "Only one of ipop 0 or 3, iemig 5 and idth 4 can be used at once."
        refuse(deck.file, model.record, message, "Give the values of the others.")
    stayers = (1,) if closure == "forward" else (2,)
    needed = {"isstay": stayers, "ifpop": stayers, "instay": (2,) if closure == "residual_deaths" else (1, 3)}
    for name, allowed in needed.items():
        if getattr(model, name) not in allowed:
            message = (
                f"ipop, iemig and idth make the closure '{closure}', which cannot have {name} {getattr(model, name)}."
            )
            remedy = f"Set {name} to {' or '.join(map(str, allowed))}. To meet both stocks, use constraints."
            refuse(deck.file, model.record, message, remedy)
    return closure
