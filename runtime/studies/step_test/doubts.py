"""What in a log would mislead a fit, where no tag says what to expect."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from runtime.errors import InputError
from runtime.files.logs.log import Log, Signal
from runtime.files.numbers import written

_OUTLIER_SPANS = 10
_SENTINEL = re.compile(r"-?(999|3276[78]|65535)")
_DRIFT_SHARE = 0.05
_MOST_LEVELS = 10
_MOST_SPARES = 50


def refuse_sentinels(signal: Signal, is_input: bool) -> None:
    """With no tag to give a range, a value far from all the others shows one."""
    middle = np.median(signal.values)
    for extreme in (signal.values.min(), signal.values.max()):
        rest = signal.values[signal.values != extreme]
        line, cell = signal.origins[int(np.argmax(signal.values == extreme))]
        cell = written(cell)
        # A true step may dwarf the rest too, so an input's must also look like one.
        looks_odd = _SENTINEL.match(cell) if is_input else len(set(rest)) > 10
        if not (looks_odd and len(set(rest)) > 1):
            continue
        if abs(extreme - middle) > _OUTLIER_SPANS * np.ptp(rest):
            raise InputError(
                f"line {line}, {signal.column}: '{cell}' is far from every other value; "
                f"give --missing={cell} if it stands for no value"
            )


def drifts(inputs: Mapping[str, Signal], outputs: Mapping[str, Signal]) -> Iterator[str]:
    """What an output did before any input moved, a model takes for part of its response."""
    first_s = min(
        each.time_s[np.argmax(np.abs(each.values - each.values[0]) > 0.25 * np.ptp(each.values))]
        for each in inputs.values()
    )
    for name, each in outputs.items():
        early = each.values[each.time_s <= first_s]
        if (count := len(early) // 3) >= 3:
            change = early[-count:].mean() - early[:count].mean()
            noise = np.std(np.diff(early)) / np.sqrt(count)
            if abs(change) > _DRIFT_SHARE * np.ptp(each.values) + 3 * noise:
                yield (
                    f"{name} moved by {change:+.3g} before any input did, so it was not at rest "
                    "and its gain may be wrong"
                )


def other_steps(log: Log) -> Iterator[str]:
    """A spare column that jumps between a few levels may be an input too."""
    for logged in log.unused()[:_MOST_SPARES]:
        try:
            values = log.read(logged).values
        except InputError:
            continue
        if 1 <= np.count_nonzero(np.diff(values)) < min(_MOST_LEVELS, len(values) / 10):
            yield f"{logged} was stepped too; if it acts on the process, give it as an --input"
