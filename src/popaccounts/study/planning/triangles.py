"""Settles when age was measured in the tables that have Lexis triangles or years of birth."""

from collections.abc import Iterable

from popaccounts.model.codes import Triangle
from popaccounts.model.inputs import Inputs, Slice
from popaccounts.model.lexis import AgeAt
from popaccounts.study.settings import Settings


def implied_timing(pieces: Iterable[Slice]) -> AgeAt | None:
    """When the ages in these slices of a table were measured, if their triangles say."""
    triangles = {piece.triangle for piece in pieces} - {Triangle.NONE}
    if not triangles:
        return None
    return "end" if Triangle.BOTH in triangles else "event"


def with_implied_timings(settings: Settings, inputs: Inputs) -> Settings:
    """The settings, with `age` filled in for each table that leaves it out and has triangles."""
    implied = {
        table: settings.table(table).model_copy(update={"age": timing})
        for table in inputs.files
        if settings.table(table).age is None and (timing := implied_timing(inputs.slices(table)))
    }
    return settings.model_copy(update={"tables": settings.tables | implied}) if implied else settings
