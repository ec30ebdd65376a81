"""Checks that an imported study would run as its 1981 deck says.

A deck states its choices, but a study infers some from its tables: which periods are projected, which cohorts there
are, and whether infants' migration is estimated. So the study is read back and planned, and the two compared.
"""

from pathlib import Path

from popaccounts.errors import InputError
from popaccounts.reading.abm.deck import SWITCHES, Deck
from popaccounts.reading.abm.records import refuse
from popaccounts.study.folder import read_study

ESTIMATED = 4


def check_agreement(deck: Deck, folder: Path) -> None:
    """Raise `InputError`, naming a record of the deck, if the study in `folder` cannot run or would differ."""
    try:
        _, plan = read_study(folder, {})
    except InputError as error:
        message = f"The study that these parameters describe cannot run: {error.problems[0].message}"
        refuse(deck.file, deck.analysis.record, message, "Check the parameters, names and values of the deck.")
    planned = {period.period: period for period in plan.periods}
    for period in deck.periods:
        found, record = planned.get(period.period), period.existing.model.record
        if not found or (found.kind == "projected") != period.is_projected:
            message = f"A study cannot tell from these tables whether {period.period} is history or is projected."
            refuse(deck.file, record, message, "Give its initial populations with ipop 1, or import it apart.")
        if len(found.layout.existing) != deck.analysis.ncohrt:
            message = f"The stocks around {period.period} cannot keep its oldest cohorts apart."
            refuse(deck.file, record, message, "Import the period in a deck of its own.")
        estimated = {component.label for component in found.estimated_infants}
        for table in ("migration", "immigration", "emigration")[len(deck.regions) == 1 :]:
            switch, model = SWITCHES[table], period.infants.model
            if (getattr(model, switch) == ESTIMATED) != (table in estimated):
                message = f"A study cannot estimate infants' {table} ({switch} 4) beside the other periods' choices."
                refuse(deck.file, model.record, message, f"Use {switch} 4 for the infants of all periods, or none.")
