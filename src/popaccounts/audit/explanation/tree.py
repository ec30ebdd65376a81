"""The nodes of an explanation. Their operands are worked out only when the tree is opened that far."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

LONGEST_SUM = 8


@dataclass(frozen=True)
class Working:
    """Arithmetic in the names of its operands, which evaluates to the figure that it belongs to."""

    equation: str
    operands: Mapping[str, "Figure"]


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    working: Callable[[], Working | None] | None = None
    details: dict[str, Any] = field(default_factory=dict)
    identity: tuple[Any, ...] | None = None
    """Set for stored figures, so that one which has been explained is not explained again."""


def derived(name: str, value: float, equation: str, **operands: Figure) -> Figure:
    return Figure(name, value, lambda: Working(equation, operands))


def total(name: str, terms: Iterable[Figure]) -> Figure:
    """A sum. Beyond the largest few, the terms are folded into one."""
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
    """The tree as plain data. It is opened level by level, so a figure is explained where it is nearest the top."""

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
