"""Draws panels as SVG within a page. The browser lays out their titles and legends.

A plotting library takes about 50 ms a panel, and a site's report has over a hundred.
"""

from collections.abc import Iterator
from html import escape

import numpy as np

from runtime.loop.records import Array
from runtime.results.report.panel import Area, Dots, Figure, Line, Mark, Panel
from runtime.results.report.scales import Scale

STYLE = """
figure { display: grid; gap: 12px 20px; margin: 0.5em 0; break-inside: avoid; }
figure h4 { font-size: 14px; margin: 0; overflow-wrap: anywhere; }
figure > div { display: grid; grid-row: span 3; grid-template-rows: subgrid; gap: 0; }
figure > div > svg { font-size: 12px; stroke-linejoin: round; overflow: visible; }
figure ul { font-size: 12px; margin: 0; padding: 0; text-align: center; }
figure li { display: inline-block; margin: 0 6px; overflow-wrap: anywhere; }
"""

_WIDTH, _GAP = 1100, 20
_TOP, _RIGHT, _BOTTOM = 8, 22, 40
_LETTER = 7
# A text that lacks room is squeezed, down to this width for each letter, and then cut short.
_NARROWEST_LETTER = 4
_X_TICK_ROOM, _Y_TICK_ROOM = 55, 28
# Marks may pass the axes by this much, so that a dot on one is whole.
_OVERHANG = 4
# Paths are in whole fifths of a pixel, which are short and quick to write.
_FINE = 5
# What lies farther off is brought this near, in sizes of the panel.
_FAR = 20
_DASHES = {"solid": (), "dashed": (5, 3), "dotted": (1.5, 2.5), "dash-dot": (6, 2, 1.5, 2)}


def as_html(figure: Figure) -> str:
    columns = len(figure) if len(figure) <= 3 else 2 if len(figure) == 4 else 3
    width = (_WIDTH + _GAP) // columns - _GAP
    cells = "\n".join(
        f"<div><h4>{escape(panel.title)}</h4>{_svg(panel, width)}{_legend(panel)}</div>"
        for panel in figure
    )
    return f'<figure style="grid-template-columns: repeat({columns}, 1fr)">\n{cells}\n</figure>'


class _Plot:
    """The rectangle between a panel's axes, in pixels."""

    def __init__(self, panel: Panel, width: int) -> None:
        self._x = Scale(panel.x, (mark.x for mark in panel.marks))
        self._y = Scale(panel.y, (mark.y for mark in panel.marks))
        self.bottom = panel.height - _BOTTOM
        values, labels = self._y.ticks((self.bottom - _TOP) // _Y_TICK_ROOM)
        self.y_ticks = list(zip(self.y(values).round(1).tolist(), labels, strict=True))
        self.left = 26 + _LETTER * max(4, *map(len, labels))
        self.right = width - _RIGHT
        values, labels = self._x.ticks((self.right - self.left) // _X_TICK_ROOM)
        self.x_ticks = list(zip(self.x(values).round(1).tolist(), labels, strict=True))

    def x(self, values: Array) -> Array:
        return _between(self.left, self.right, self._x.share(values))

    def y(self, values: Array) -> Array:
        return _between(self.bottom, _TOP, self._y.share(values))


def _between(start: int, end: int, shares: Array) -> Array:
    return np.asarray(start + shares.clip(-_FAR, _FAR) * (end - start))


def _svg(panel: Panel, width: int) -> str:
    plot = _Plot(panel, width)
    left, right, bottom = plot.left, plot.right, plot.bottom
    grid = [f"M{x} {_TOP}V{bottom}" for x, _ in plot.x_ticks]
    grid += [f"M{left} {y}H{right}" for y, _ in plot.y_ticks]
    x, y = left - _OVERHANG, _TOP - _OVERHANG
    box = (x, y, right + _OVERHANG - x, bottom + _OVERHANG - y)
    marks = sorted(panel.marks, key=lambda mark: not isinstance(mark, Area))
    tick_room = min(np.diff([x for x, _ in plot.x_ticks]), default=width) - _LETTER
    parts = [
        f'<svg viewBox="0 0 {width} {panel.height}" role="img" aria-label="{escape(panel.title)}">',
        f'<path d="{"".join(grid)}" stroke="#e6e6e6"/>',
        '<svg x="{}" y="{}" width="{}" height="{}" '.format(*box),
        f'viewBox="{" ".join(str(_FINE * each) for each in box)}">',
        *(_path(mark, _outline(mark, plot.x(mark.x), plot.y(mark.y))) for mark in marks),
        f'</svg><path d="M{left} {_TOP}V{bottom}H{right}" fill="none" stroke="#1c1c1c"/>',
        *(_text(label, x, bottom + 17, tick_room) for x, label in plot.x_ticks),
        *(_text(label, left - 7, y + 4, left, "end") for y, label in plot.y_ticks),
        _text(panel.x.label, (left + right) / 2, bottom + 34, right - left),
        '<g transform="rotate(-90)">',
        _text(panel.y.label, -(_TOP + bottom) / 2, 12, _TOP + bottom),
        "</g></svg>",
    ]
    return "".join(parts)


def _text(text: str, x: float, y: float, room: float, anchor: str = "middle") -> str:
    place = f'x="{x:g}" y="{y:g}" text-anchor="{anchor}"'
    if _LETTER * len(text) <= room:
        return f"<text {place}>{escape(text)}</text>"
    most = max(int(room / _NARROWEST_LETTER), 1)
    shown = text if len(text) <= most else text[: most - 1] + "…"
    squeezed = f'textLength="{max(room, _LETTER):g}" lengthAdjust="spacingAndGlyphs"'
    return f"<text {place} {squeezed}>{escape(shown)}<title>{escape(text)}</title></text>"


def _legend(panel: Panel) -> str:
    swatches = {Line: "M0 25H110", Dots: "M55 25h0", Area: "M0 0H110V50H0z"}
    items = (
        f'<li><svg width="22" height="10" viewBox="0 0 110 50">{_path(mark, swatches[type(mark)])}'
        f"</svg> {escape(label)}</li>"
        for label, mark in {mark.label: mark for mark in panel.marks if mark.label}.items()
    )
    return f"<ul>{''.join(items)}</ul>"


def _path(mark: Mark, outline: str) -> str:
    stroke = f'fill="none" stroke="{mark.colour}"'
    match mark:
        case Area():
            style = f'fill="{mark.colour}"'
        case Dots():
            style = f'{stroke} stroke-width="{_FINE * mark.size:g}" stroke-linecap="round"'
        case Line():
            dashes = " ".join(f"{_FINE * each:g}" for each in _DASHES[mark.dash]) or "none"
            style = f'{stroke} stroke-width="{_FINE * mark.width:g}" stroke-dasharray="{dashes}"'
            style += f' stroke-opacity="{mark.opacity:g}"'
    return f'<path {style} d="{outline}"/>'


def _outline(mark: Mark, x: Array, y: Array) -> str:
    """The path of a mark whose points are at these pixels."""
    known = ~np.isnan(np.vstack([x, y])).any(axis=0)
    if not known.any():
        return ""
    # Each gap begins a new piece.
    x, y, pieces = x[known], y[..., known], np.cumsum(~known, dtype=np.float64)[known]
    match mark:
        case Area():
            one, other = (_pieces(x, edge, pieces) for edge in y)
            return "".join(
                f"M{_numbers(forth)} {_numbers(back[::-1])}z"
                for forth, back in zip(one, other, strict=True)
            )
        case Dots():
            _, apart = np.unique(x.round() + 1j * y.round(), return_index=True)
            return "".join(f"M{a} {b}h0" for a, b in _fine(x[apart], y[apart]).tolist())
        case Line():
            return "".join(f"M{_numbers(_visible(points))}" for points in _pieces(x, y, pieces))


def _visible(points: Array) -> Array:
    """A value between two gaps becomes a short dash, as a line of no length shows nothing."""
    return points if len(points) > 1 else points + _FINE * np.array([[-1, 0], [1, 0]])


def _pieces(x: Array, y: Array, pieces: Array) -> Iterator[Array]:
    """Within a column of pixels, only the first, lowest, highest and last points show."""
    firsts = np.flatnonzero(np.r_[True, (np.diff(np.floor(x)) != 0) | (np.diff(pieces) != 0)])
    lasts = np.r_[firsts[1:], len(x)] - 1
    low, high = np.minimum.reduceat(y, firsts), np.maximum.reduceat(y, firsts)
    between = np.where(y[firsts] <= y[lasts], [low, high], [high, low])
    points = _fine(
        x[np.column_stack([firsts, firsts, lasts, lasts])].ravel(),
        np.column_stack([y[firsts], *between, y[lasts]]).ravel(),
    )
    begins = np.r_[True, np.diff(pieces[firsts].repeat(4)) != 0]
    kept = begins | np.r_[True, np.diff(points, axis=0).any(axis=1)]
    yield from np.split(points[kept], np.flatnonzero(begins[kept])[1:])


def _fine(x: Array, y: Array) -> Array:
    return (_FINE * np.column_stack([x, y])).round().astype(int)


def _numbers(points: Array) -> str:
    return " ".join(map(str, points.ravel().tolist()))
