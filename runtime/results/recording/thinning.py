"""Shortens a long series for a chart, and keeps its spikes.

Each stretch of rows becomes two, which hold every column's extremes in the order that they
came. Time is the first column, so the two also tell when the stretch began and ended.
"""

from collections.abc import Callable, Iterator

import numpy as np

from runtime.loop.records import Array

Take = Callable[[int], Array]
"""Gives the next so many rows."""

# Few enough that a block stays in the processor's cache.
_BLOCK_ROWS = 512


def thin(take: Take, count: int, max_rows: int | None) -> Array:
    """At most ``max_rows`` of ``count`` rows.

    If there is room, the last row is kept as it is, because a run is judged by how it ended.
    """
    if max_rows is None or count <= max_rows:
        return take(count)
    whole = int(max_rows > 2)
    size = -(-count // ((max_rows - whole) // 2))
    kept = list(extremes_of(take, count - whole, size))
    return np.vstack([*kept, take(1)] if whole else kept)


def extremes_of(take: Take, count: int, size: int) -> Iterator[Array]:
    """Two rows for every ``size``, and two for any left over. Few are in memory at a time."""
    stretches, rest = divmod(count, size)
    together = max(_BLOCK_ROWS // size, 1)
    for done in range(0, stretches, together):
        now = min(together, stretches - done)
        yield _extremes(take(now * size).reshape(now, size, -1))
    if rest:
        yield _extremes(take(rest)[np.newaxis])


def _extremes(stretches: Array) -> Array:
    """A column that is NaN throughout matches nowhere, and so keeps its first value."""
    lowest, highest = (
        (stretches == pick.reduce(stretches, axis=1, keepdims=True)).argmax(axis=1)
        for pick in (np.fmin, np.fmax)
    )
    places = np.stack([np.minimum(lowest, highest), np.maximum(lowest, highest)], axis=1)
    return np.take_along_axis(stretches, places, axis=1).reshape(-1, stretches.shape[2])
