"""Reads the manual's Markdown: its code blocks, tables and headings."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in sorted([*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")])
}
FENCE = re.compile(r"^ *```(.*)\n((?s:.*?))^ *```$", re.M)


class Block(NamedTuple):
    language: str
    text: str
    line: int
    lead: str
    """The prose since the block before."""


def blocks(page):
    found, end = [], 0
    for fence in FENCE.finditer(page):
        found.append(
            Block(fence[1], fence[2], page.count("\n", 0, fence.start()) + 1, page[end : fence.start()].strip())
        )
        end = fence.end()
    return found


def prose(page):
    return FENCE.sub("", page)


def spans(text):
    return re.findall(r"`([^`]+)`", text)


def code(page):
    """Every span of code, and every line of a block."""
    return spans(prose(page)) + [line.strip() for block in blocks(page) for line in block.text.splitlines()]


def rows(page):
    """Each row of each table, as the first heading, the first cell and the rest.

    A row with a blank first cell continues the one above.
    """
    found = []
    for table in re.findall(r"(?:^\|.*\n)+", prose(page), re.M):
        header, _, *body = (re.split(r"(?<!\\)\|", line)[1:-1] for line in table.splitlines())
        for first, *rest in body:
            if first.strip() or not found:
                found.append([header[0].strip(), first.strip(), ""])
            found[-1][2] += "|".join(rest)
    return found


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
