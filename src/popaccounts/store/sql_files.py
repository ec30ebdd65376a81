"""Reads the files of `sql/`, and fills in the names that stand in them for numbers and for repeated joins.

The tables store labels as small integers. The SQL spells them as the model does, in braces, so that each number is
defined in one place:

    WHERE component_id IN ({FLOWS}) AND origin_no <> {EXTERNAL} AND method_id = {Method.GIVEN}

The name of a file in `sql/fragments/`, such as `{join_cell_labels}`, stands for the text of that file. Names are
replaced before the database sees the SQL, so they cost nothing when a query runs.
"""

from functools import cache
from pathlib import Path

from popaccounts.model import ages, codes, equations, inputs
from popaccounts.resources import bundled
from popaccounts.study.tables import SPECS

NAMES: dict[str, object] = {
    **{labels.__name__: labels for labels in codes.Code.__subclasses__()},
    **{
        name: ", ".join(str(int(component)) for component in getattr(codes, name))
        for name in ("FLOWS", "POOL_FLOWS", "OTHER_CHANGE")
    },
    "NET_TABLES": ", ".join(f"'{name}'" for name, spec in SPECS.items() if spec.is_net),
    "BY_HAZARDS": f"'{equations.BY_HAZARDS}'",
    "POOL": codes.POOL,
    "ADJUSTMENT": codes.ADJUSTMENT,
    "EXTERNAL": codes.EXTERNAL,
    "ANY": inputs.ANY,
    "NO_AGE": ages.NO_AGE,
    "BORN_COHORT": ages.BORN.id,
    "ALL_AGES": ages.ALL.id,
    "OPEN_AGE": ages.OPEN,
    # The id of an age group is AGE_ID_BASE * lower + upper.
    "AGE_ID_BASE": ages.Age(1, 0).id,
}
"""What SQL may name in braces. Every class of `model.codes` is here, and its members follow a dot."""


class _NamesAndFragments(dict[str, object]):
    def __missing__(self, name: str) -> str:
        return _fragment(name)


@cache
def _fragment(name: str) -> str:
    path = bundled("sql") / "fragments" / f"{name}.sql"
    if not path.is_file():
        raise KeyError(name)
    return read_sql(path).strip()


def read_sql(path: Path) -> str:
    """Takes the path of a SQL file, and returns its text with every name in braces filled in.

    A name that is neither in `NAMES` nor a fragment raises `ValueError`.
    """
    try:
        return path.read_text(encoding="utf-8").format_map(_NamesAndFragments(NAMES))
    except (KeyError, AttributeError) as error:
        raise ValueError(f"{path.name} uses a name that is not defined: {error}") from None
