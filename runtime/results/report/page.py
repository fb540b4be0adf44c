"""One HTML file that needs no network. All text is escaped, here or in `drawing`."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from runtime.results.report import drawing
from runtime.results.report.panel import Figure

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; background: white;
       max-width: 1100px; margin: 2em auto; padding: 0 1em; }
h2 { border-bottom: 2px solid #0072B2; margin-top: 1.8em; }
h3 { margin: 1.4em 0 0.3em; }
table { margin: 1em 0; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: 2px 24px 2px 0; border-bottom: 1px solid #e6e6e6; }
td.good, td.excused, td.bad { padding: 2px 10px; border-left: 4px solid white; }
.verdict { padding: 0.6em 1em; font-size: 1.1em; }
.open { background: #f0f0f0; }
.good { background: #eef3f1; color: #3c5a50; }
td.excused { background: #fbeccb; color: #5c4300; }
.bad { background: #B00020; color: white; font-weight: bold; }
pre { background: #f6f6f6; padding: 1em; overflow-x: auto; }
summary { cursor: pointer; margin-top: 1.5em; font-weight: bold; }
"""


class Page:
    """A page built from top to bottom."""

    def __init__(self, title: str) -> None:
        self._parts = [
            '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(title)}</title>\n<style>{_STYLE}{drawing.STYLE}</style>",
        ]
        self.heading(title, 1)

    def heading(self, text: str, level: int) -> None:
        self._parts.append(f"<h{level}>{escape(text)}</h{level}>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def verdict(self, text: str, passed: bool | None) -> None:
        mark = {True: "good", False: "bad", None: "open"}[passed]
        self._parts.append(f'<p class="verdict {mark}">{escape(text)}</p>')

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        lines = [_row("th", headings), *(_row("td", row) for row in rows)]
        self._parts.append("<table>\n" + "\n".join(lines) + "\n</table>")

    def matrix(self, headings: Sequence[str], rows: Iterable[Sequence[tuple[str, str]]]) -> None:
        """A table whose cells are (text, mark). A mark is "good", "excused", "bad" or empty."""
        lines = [_row("th", headings)]
        for row in rows:
            cells = (f'<td class="{escape(mark)}">{escape(text)}</td>' for text, mark in row)
            lines.append(f"<tr>{''.join(cells)}</tr>")
        self._parts.append("<table>\n" + "\n".join(lines) + "\n</table>")

    def figure(self, title: str, figure: Figure) -> None:
        self.heading(title, 3)
        self._parts.append(drawing.as_html(figure))

    def folded(self, title: str, text: str) -> None:
        inside = f"<summary>{escape(title)}</summary><pre>{escape(text)}</pre>"
        self._parts.append(f"<details>{inside}</details>")

    def save(self, path: Path) -> None:
        path.write_text("\n".join(self._parts) + "\n</html>\n", encoding="utf-8")


def _row(kind: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{kind}>{escape(cell)}</{kind}>" for cell in cells) + "</tr>"
