"""Words the output of a study whose "regions" are states of another kind, by the setting `states.name`.

The product's sentences are written about regions. A wording replaces those words in text that is meant for reading. The
columns of views and of CSV files keep their names, so that one query serves every study.
"""

import json
import re
from dataclasses import dataclass, field
from functools import cached_property

import pyarrow as pa
import sqlalchemy as sa

from popaccounts.model.codes import EXTERNAL
from popaccounts.store.bulk import fetch_rows

_METADATA = b"wording"


@dataclass(frozen=True)
class Wording:
    """Call it with a text, to have each of the `phrases` replaced. With none, every text stays as it is."""

    phrases: dict[str, str] = field(default_factory=dict)

    @cached_property
    def pattern(self) -> str:
        """Finds the phrases, longest first, but not in a flag, a file name or a quoted label. The page uses it too."""
        phrases = sorted(self.phrases, key=len, reverse=True)
        return rf"(?<![\w'-])(?:{'|'.join(map(re.escape, phrases))})(?!\w|\.\w| =)"

    def __call__(self, text: str) -> str:
        """The text, in the study's own words."""
        return re.sub(self.pattern, lambda found: self.phrases[found[0]], text) if self.phrases else text

    def attached_to(self, table: pa.Table) -> pa.Table:
        """The table, carrying this wording to whatever prints it."""
        return table.replace_schema_metadata({_METADATA: json.dumps(self.phrases)}) if self.phrases else table

    @classmethod
    def of_table(cls, table: pa.Table) -> "Wording":
        """The wording that was attached to a table, if any."""
        return cls(json.loads((table.schema.metadata or {}).get(_METADATA, "{}")))


def wording_of(connection: sa.Connection, run_id: int) -> Wording:
    """The wording of a run. The user's own names, titles and descriptions are left as they are."""
    query = """
        SELECT z.name, u.name AS run, u.settings, u.study_id FROM run_states z JOIN runs u ON u.run_id = z.run_id
        WHERE z.run_id = :run AND z.name IS NOT NULL"""
    for run in fetch_rows(connection, query, run=run_id):
        query = f"""
            SELECT unnest(ARRAY[code, name]) AS text FROM regions WHERE study_id = :study AND region_no > {EXTERNAL}
            UNION SELECT unnest(ARRAY[grouping_name, group_name]) FROM region_groups WHERE study_id = :study"""
        settings, phrases = json.loads(run["settings"]), _phrases(" ".join(run["name"].split()))
        texts = [row["text"] for row in fetch_rows(connection, query, study=run["study_id"])]
        texts += [run["run"], settings["title"], *(own["description"] for own in settings["scenarios"].values())]
        # A phrase that is replaced by itself is passed over whole, so a text is never worded twice either.
        texts += phrases.values()
        return Wording({text: text for text in texts if text and Wording(phrases)(text) != text} | phrases)
    return Wording()


def _phrases(one: str) -> dict[str, str]:
    many, article = plural(one), "an" if re.match("[aeio]|u[^s]", one.lower()) else "a"
    phrases = {
        "region": one,
        "regions": many,
        "region's": f"{one}'s",
        "a region": f"{article} {one}",
        "region of birth": f"{one} at birth",
        "migration between regions": f"moves between {many}",
        "migration to and from other regions": f"moves to and from other {many}",
        "net migration, other regions": f"net moves, other {many}",
    }
    capitals = {old[0].upper() + old[1:]: new[0].upper() + new[1:] for old, new in phrases.items()}
    return phrases | capitals | {"Out-migration": "Moves out", "Migration rates": "Rates of moving"}


def plural(name: str) -> str:
    """The English plural of a name, such as "marital statuses" or "states of health"."""
    head, of, rest = name.partition(" of ")
    head = re.sub("(?<=[^aeiou])y$", "ie", re.sub("(s|x|z|ch|sh)$", r"\1e", head))
    return f"{head}s{of}{rest}"
