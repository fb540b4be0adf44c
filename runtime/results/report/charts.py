"""The charts of one unit. Given several runs, they overlay them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from plant_sim import Profile, Role, Tag, Trend
from plant_sim.results import Chart, Curve
from plant_sim.tags import with_role
from runtime.loop.records import History
from runtime.results.report.canvas import (
    LIMIT_COLOUR,
    TimeAxis,
    colour,
    display_unit,
    legend,
    panels,
    spread,
)
from runtime.results.report.profiles import curves_figure, profile_figure

_LINE_STYLES = ("-", "--", ":", "-.")
_MARKED_EVENTS = ("setpoint", "disturbance", "alarm", "fault", "reset")
_MAX_MARKED_EVENTS = 40
_MAX_ESTIMATES_A_PANEL = 4
_MAX_FAULTY_TAGS = 12


class UnitCharts:
    """``runs`` holds the same unit's history under each label."""

    def __init__(self, runs: Mapping[str, History], declared: Sequence[Chart]) -> None:
        self._runs = runs
        self._declared = declared
        self._first = next(iter(runs.values()))
        self._tags = {tag.name: tag for tag in self._first.tags}
        end_s = max(run.time_s[-1] for run in runs.values())
        self._time = TimeAxis(self._first.time_s[0], end_s)

    def figures(self) -> Iterator[tuple[str, Figure]]:
        """Each figure under its heading, drawn only when asked for."""
        tags = self._tags.values()
        if loops := [tag for tag in with_role(tags, Role.SETPOINT) if tag.refers_to]:
            yield "Controlled values against their set points", self._controlled(loops)
        if actuators := with_role(tags, Role.ACTUATOR):
            yield "Moves against their limits", self._moves(actuators)
        for chart in self._declared:
            if isinstance(chart, Profile):
                yield chart.title, profile_figure(chart, self._runs, self._tags, self._time)
        if curves := [chart for chart in self._declared if isinstance(chart, Curve)]:
            yield "Curves", curves_figure(curves, self._runs, self._tags)
        if trends := [chart for chart in self._declared if isinstance(chart, Trend)]:
            yield "Trends", self._trends(trends)
        if faulty := self._faulty_tags():
            yield "Tags with faults: true (bold) and as published (faint)", self._trends(faulty)
        if groups := self._estimate_groups():
            yield "Estimates (dots) against the truth (lines)", self._estimates(groups)
        if any(np.isfinite(run.timing_ms["latency"]).any() for run in self._runs.values()):
            yield "Loop timing", self._timing()

    def _controlled(self, setpoints: Sequence[Tag]) -> Figure:
        figure, made = panels([str(tag.refers_to) for tag in setpoints])
        for axes, setpoint in zip(made, setpoints, strict=True):
            tag = self._tags[str(setpoint.refers_to)]
            self._draw_true(axes, [tag])
            target = self._first.true[setpoint.name] * display_unit(tag)[1]
            time = self._time.of(self._first.time_s)
            axes.plot(time, target, "k--", lw=1, drawstyle="steps-post", label="set point")
            self._finish(axes, display_unit(tag)[0])
        return figure

    def _moves(self, actuators: Sequence[Tag]) -> Figure:
        figure, made = panels([tag.name for tag in actuators])
        for axes, tag in zip(made, actuators, strict=True):
            self._draw_true(axes, [tag])
            unit, factor = display_unit(tag)
            for bound in (tag.low, tag.high):
                axes.axhline(bound * factor, color=LIMIT_COLOUR, lw=1, ls="--", label="limits")
            self._finish(axes, unit)
        return figure

    def _trends(self, trends: Sequence[Trend]) -> Figure:
        figure, made = panels([trend.title for trend in trends])
        for axes, trend in zip(made, trends, strict=True):
            tags = [self._tags[name] for name in trend.tags]
            self._draw_true(axes, tags)
            unit, factor = display_unit(tags[0])
            for label, value in trend.limits.items():
                axes.axhline(value * factor, color=LIMIT_COLOUR, lw=1, ls="--", label=label)
            self._finish(axes, unit)
        return figure

    def _faulty_tags(self) -> list[Trend]:
        patterns = {e.message.partition(":")[0] for e in self._first.events if e.kind == "fault"}
        names = [n for n in self._first.true if any(fnmatchcase(n, each) for each in patterns)]
        return [Trend(name, (name,)) for name in spread(names, _MAX_FAULTY_TAGS)]

    def _estimate_groups(self) -> dict[str, list[Tag]]:
        """Numbered estimates of one quantity share a panel, which shows a few of them."""
        groups = defaultdict(list)
        for tag in with_role(self._tags.values(), Role.ESTIMATE):
            if any(np.isfinite(run.estimates[tag.name]).any() for run in self._runs.values()):
                groups["".join("#" if c.isdigit() else c for c in tag.name)].append(tag)
        return {
            name if len(tags) > 1 else tags[0].name: spread(tags, _MAX_ESTIMATES_A_PANEL)
            for name, tags in groups.items()
        }

    def _estimates(self, groups: Mapping[str, Sequence[Tag]]) -> Figure:
        figure, made = panels(list(groups))
        for axes, tags in zip(made, groups.values(), strict=True):
            unit, factor = display_unit(tags[0])
            for run_index, (label, run) in enumerate(self._runs.items()):
                for index, tag in enumerate(tags):
                    shade = colour(run_index if len(self._runs) > 1 else index)
                    name = label or (tag.name.removeprefix("Estimate.") if len(tags) > 1 else None)
                    time, values = self._time.of(run.sample_time_s), run.estimates[tag.name]
                    axes.plot(time, values * factor, ".", color=shade, ms=4, label=name)
                    if tag.refers_to and tag.refers_to in run.true:
                        true = run.true[tag.refers_to] * factor
                        axes.plot(self._time.of(run.time_s), true, color=shade, lw=1)
            self._finish(axes, unit)
        return figure

    def _timing(self) -> Figure:
        titles = {"solve": "Solve", "latency": "Frame to commit", "jitter": "Frame lateness"}
        runs = self._runs.values()
        kinds = [k for k in titles if any(np.isfinite(run.timing_ms[k]).any() for run in runs)]
        figure, made = panels([titles[kind] for kind in kinds])
        for axes, kind in zip(made, kinds, strict=True):
            for index, (label, run) in enumerate(self._runs.items()):
                time, values = self._time.of(run.sample_time_s), run.timing_ms[kind]
                axes.plot(time, values, ".", color=colour(index), ms=4, label=label or None)
            axes.set_ylim(bottom=0)
            self._finish(axes, "ms")
        return figure

    def _draw_true(self, axes: Axes, tags: Sequence[Tag]) -> None:
        factor, alone = display_unit(tags[0])[1], len(self._runs) == 1
        for run_index, (label, run) in enumerate(self._runs.items()):
            time = self._time.of(run.time_s)
            for index, tag in enumerate(tags):
                if tag.role is Role.ESTIMATE:
                    continue
                shade = colour(index if alone else run_index)
                published = run.measured[tag.name]
                if alone and not np.array_equal(published, run.true[tag.name], equal_nan=True):
                    axes.plot(time, published * factor, color=shade, lw=0.6, alpha=0.3)
                values = run.true[tag.name] * factor
                axes.plot(
                    *(time, values),
                    color=shade,
                    ls="-" if alone else _LINE_STYLES[index % len(_LINE_STYLES)],
                    # A line through a lone value would show nothing.
                    marker="o" if np.isfinite(values).sum() <= 2 else "",
                    clip_on=np.isfinite(values).sum() > 2,
                    drawstyle="steps-pre" if tag.role is Role.ACTUATOR else "default",
                    label=" ".join(filter(None, (label, tag.name * (len(tags) > 1)))) or None,
                )

    def _finish(self, axes: Axes, unit: str) -> None:
        marked = [event.time_s for event in self._first.events if event.kind in _MARKED_EVENTS]
        for time in self._time.of(np.unique(marked)[:_MAX_MARKED_EVENTS]):
            axes.axvline(time, color="#999999", lw=0.8, ls=":")
        self._time.label(axes)
        axes.set_ylabel(unit)
        legend(axes)
