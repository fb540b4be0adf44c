"""The manual's pages, and the fenced blocks in them."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted([*DOCS.rglob("*.md"), *ROOT.glob("examples/*/README.md")])]
_FENCE = re.compile(r"^```(\w*)([^\n]*)\n(.*?)^```$", re.S | re.M)


class Block(NamedTuple):
    """``marks`` are the words after the language, such as ``file=plc.py``. Readers see none."""

    language: str
    marks: dict[str, str]
    text: str


def blocks(page):
    return [
        Block(language, dict(word.partition("=")[::2] for word in marks.split()), text)
        for language, marks, text in _FENCE.findall(page.read_text("utf-8"))
    ]


def prose(page):
    return _FENCE.sub("", page.read_text("utf-8"))


def short_name(page):
    return page.relative_to(ROOT).as_posix()
