"""The arithmetic behind an input that was moved to the latest regions: the figure as published, and its share."""

from dataclasses import replace

from popaccounts.audit.explanation.ledger import Ledger, Row
from popaccounts.audit.explanation.tree import Figure, derived, total
from popaccounts.study.boundaries.changes import RegionChange, RegionChanges, Route


def as_published(ledger: Ledger, row: Row, line: Figure) -> Figure:
    """Takes an input's `row` and the figure of its `line`. If it was moved, returns it as a share of that line."""
    if not row["part_no"]:
        return line
    key = {name: row[name] for name in ("source_no", "part_no")}
    (part,) = ledger.rows("moved_parts", start_year=row["source_start_year"], end_year=row["source_end_year"], **key)
    changes = RegionChanges(
        RegionChange(own["old_code"], own["new_code"], own["share"], own["year"] or None, own["file"], own["line"])
        for own in ledger.rows("coded_changes")
    )
    ends = {
        symbol: (part[f"old_{end}"], ledger.zones[part[f"{end}_no"]])
        for symbol, end in (("origin_share", "origin"), ("destination_share", "destination"))
        if part[f"{end}_no"] > 0
    }
    if len(set(ends.values())) == 1:
        ends = {"share": ends.popitem()[1]}
    operands = {
        symbol: total(f"share of {old} in {new}, by several routes", (_share(changes, route) for route in routes))
        for symbol, (old, new) in ends.items()
        if (routes := [own for own in changes.routes(old, part["start_year"]) if own.region == new and own.steps])
    }
    before, after = (" to ".join(codes) for codes in zip(*ends.values(), strict=True))
    operands["input"] = replace(line, name=f"{line.name}, as published for {before}", value=part["published"])
    equation = " * ".join(operands)
    if part["people"] != part["all_people"]:
        is_weighed = part["people"] != 1
        names = (
            ("people at risk in the old region", "people at risk in all the parts of the new region")
            if is_weighed
            else ("weight of the old region", "the same, times the share, summed over the parts of the new region")
        )
        operands |= {"people": Figure(names[0], part["people"]), "all": Figure(names[1], part["all_people"])}
        equation += " * people / all"
    return derived(f"line {row['line']}, moved to {after}", line.value, equation, **operands)


def _share(changes: RegionChanges, route: Route) -> Figure:
    steps = {f"s{number}": _step(changes, step) for number, step in enumerate(route.steps, 1)}
    if len(steps) == 1:
        return steps["s1"]
    return derived(f"share of {route.steps[0].old} in {route.region}", route.share, " * ".join(steps), **steps)


def _step(changes: RegionChanges, step: RegionChange) -> Figure:
    name = f"share of {step.old} that went to {step.new}" + f" in {step.year}" * bool(step.year)
    written = Figure(f"{step.file}, line {step.line}: {name}", step.share, None, {"file": step.file, "line": step.line})
    if abs((whole := changes.whole(step)) - 1) < 1e-12:
        return written
    return derived(name, step.share / whole, "s / all", s=written, all=Figure("the sum of the rounded shares", whole))
