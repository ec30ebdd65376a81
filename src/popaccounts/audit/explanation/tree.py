"""The nodes of an explanation.

A figure is a named number. Its working is an equation whose operands are figures in turn, which makes a tree. The
whole tree would be vast, and circular, so a working is found only when the tree is opened that far.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

LONGEST_SUM = 8


@dataclass(frozen=True)
class Working:
    """An equation that gives a figure's value, and the figure that each symbol in it stands for."""

    equation: str
    operands: Mapping[str, "Figure"]


@dataclass(frozen=True)
class Figure:
    """A named number. `working` finds its equation when called, and `details` are extra facts to show with it."""

    name: str
    value: float
    working: Callable[[], Working | None] | None = None
    details: dict[str, Any] = field(default_factory=dict)
    identity: tuple[Any, ...] | None = None
    """Set for stored figures, so that one which has been explained is not explained again."""


def derived(name: str, value: float, equation: str, **operands: Figure) -> Figure:
    """Returns a figure whose equation and operands are already at hand."""
    return Figure(name, value, lambda: Working(equation, operands))


def total(name: str, terms: Iterable[Figure]) -> Figure:
    """Returns the figure of a sum, with its largest terms first. In a long sum, the smallest are shown as one term."""
    ordered = sorted(terms, key=lambda term: -abs(term.value))
    if len(ordered) == 1:
        return ordered[0]
    if len(ordered) > LONGEST_SUM:
        rest = ordered[LONGEST_SUM - 1 :]
        folded = Figure(f"{len(rest):,} smaller terms", sum(term.value for term in rest), None, {"folded": len(rest)})
        ordered = [*ordered[: LONGEST_SUM - 1], folded]
    operands = {f"t{number}": term for number, term in enumerate(ordered, 1)}
    value = sum(term.value for term in ordered)
    return derived(name, value, " + ".join(operands), **operands) if operands else Figure(f"{name} (none)", 0.0)


def expand(root: Figure, depth: int) -> dict[str, Any]:
    """Returns the tree beneath `root` as nested dictionaries, `depth` levels deep.

    It is opened level by level, so a figure that occurs twice is explained where it is nearest the top.
    """

    def node(figure: Figure, **more: Any) -> dict[str, Any]:
        return more | {"name": figure.name, "value": figure.value} | figure.details

    top = node(root)
    level, seen = [(root, top)], set()
    for remaining in range(depth, -1, -1):
        below = []
        for figure, data in level:
            if figure.working is None:
                continue
            if figure.identity is not None and figure.identity in seen:
                data["repeated"] = True
            elif not remaining:
                data["truncated"] = True
            elif working := figure.working():
                seen.add(figure.identity)
                children = [(operand, node(operand, symbol=symbol)) for symbol, operand in working.operands.items()]
                data |= {"equation": working.equation, "children": [child for _, child in children]}
                below += children
        level = below
    return top
