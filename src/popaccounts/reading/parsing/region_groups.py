"""Finds the group of regions that a row of control totals names."""

from collections import defaultdict

from popaccounts.errors import some, suggest
from popaccounts.model.inputs import RegionGroup
from popaccounts.reading.labels import LabelError, is_total
from popaccounts.reading.parsing.regions import Region, other_spellings
from popaccounts.reading.shaping.text_table import folded


class GroupNames:
    """Numbers all that a row can name: the whole study as 0, then the groups of each grouping, then each region."""

    def __init__(self, regions: list[Region]) -> None:
        members: dict[tuple[str, str], list[str]] = defaultdict(list)
        for region in regions:
            for key in region.groups.items():
                members[key].append(region.code)
        self._keys = dict(enumerate(members, 1))
        self.groups = [
            RegionGroup("all", tuple(region.code for region in regions)),
            *(RegionGroup(name, tuple(codes)) for (_, name), codes in members.items()),
            *(RegionGroup(region.code, (region.code,)) for region in regions),
        ]
        self._of_regions = {region.code: number for number, region in enumerate(regions, len(members) + 1)}
        self._spellings = other_spellings(regions)

    def number(self, text: str) -> int:
        """A group's name comes before a region's. One that two groupings use is written like "nation: Wales"."""
        label = folded(text)
        found = [n for n, (kind, name) in self._keys.items() if label in (folded(name), folded(f"{kind}: {name}"))]
        if len({self.groups[number].regions for number in found}) > 1:
            choices = " or ".join(f"'{': '.join(self._keys[number])}'" for number in found)
            raise LabelError(f"Several groupings have a group '{text.strip()}'.", f"Write {choices}.")
        if found:
            return found[0]
        code = text.strip() if text.strip() in self._of_regions else self._spellings.get(label)
        if code in self._of_regions:
            return self._of_regions[code]
        if is_total(text):
            return 0
        names = [name for _, name in self._keys.values()]
        known = f"The groups are {some(names)}." if names else "Add it in a further column of the regions table."
        remedy = f"{suggest(text.strip(), [*names, *self._of_regions])}{known} A blank means all regions."
        raise LabelError(f"Unknown group '{text.strip()}'.", remedy)
