"""The charts of one unit. Given several runs, they overlay them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from plant_sim import Profile, Requirements, Role, Tag, Trend
from plant_sim.results import Chart, Curve, Stack
from plant_sim.tags import with_role
from runtime.loop.records import History
from runtime.results.report.canvas import (
    BAND_COLOUR,
    COLOURS,
    INK,
    LIMIT_COLOUR,
    TimeAxis,
    colour,
    display_unit,
    has_course,
    mark_if_lone,
    spread,
)
from runtime.results.report.panel import Axis, Dash, Figure, Panel
from runtime.results.report.profiles import curve_panel, profile_figure
from runtime.results.report.scales import Scale
from runtime.results.report.stacks import stacks_figure
from runtime.results.report.verdict import bounds_over_time

_DASHES: tuple[Dash, ...] = ("solid", "dashed", "dotted", "dash-dot")
_MARKED_EVENTS = ("setpoint", "disturbance", "alarm", "fault", "reset")
_MAX_MARKED_EVENTS = 40
_MAX_ESTIMATES_A_PANEL = 4
_MAX_FAULTY_TAGS = 12
_MAX_FAILED_EXPECTATIONS = 6
_TIMINGS = {"solve": "Solve", "latency": "Frame to commit", "jitter": "Frame lateness"}


class UnitCharts:
    """``runs`` holds the same unit's history under each label."""

    def __init__(
        self,
        runs: Mapping[str, History],
        declared: Sequence[Chart],
        specification: Requirements,
        expected: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        """``expected`` are the scenario's tables."""
        self._specification, self._expected = specification, expected
        self._runs = runs
        self._declared = declared
        self._first = next(iter(runs.values()))
        self._tags = {tag.name: tag for tag in self._first.tags}
        end_s = max(run.time_s[-1] for run in runs.values())
        self._time = TimeAxis(self._first.time_s[0], end_s)
        self._loops = [tag for tag in with_role(self._first.tags, Role.SETPOINT) if tag.refers_to]
        self._approaches = {tag: c for tag in self._loops if (c := self._approach_to(tag))}
        marked = {event.time_s for event in self._first.events if event.kind in _MARKED_EVENTS}
        self._marked_s = np.array(sorted(marked)[:_MAX_MARKED_EVENTS])

    def figures(self) -> Iterator[tuple[str, Figure]]:
        """Each figure under its heading. The first matters most."""
        tags = self._tags.values()
        yield from self._against_the_specification()
        if actuators := with_role(tags, Role.ACTUATOR):
            yield "Moves against their limits", [self._moves(tag) for tag in actuators]
        for chart in self._declared:
            if isinstance(chart, Profile) and chart not in self._approaches.values():
                yield chart.title, profile_figure(chart, self._runs, self._tags, self._time)
        if curves := [chart for chart in self._declared if isinstance(chart, Curve)]:
            yield "Curves", [curve_panel(curve, self._runs, self._tags) for curve in curves]
        if trends := [chart for chart in self._declared if isinstance(chart, Trend)]:
            yield "Trends", [self._trend(trend) for trend in trends]
        if stacks := [chart for chart in self._declared if isinstance(chart, Stack)]:
            yield "What the product is made of", stacks_figure(stacks, self._runs)
        if faulty := self._faulty_tags():
            heading = "Tags with faults: true (bold) and as published (faint)"
            yield heading, [self._true(tag.name, [tag]) for tag in faulty]
        if groups := self._estimate_groups():
            heading = "Estimates (dots) against the truth (lines)"
            yield heading, [self._estimates(*group) for group in groups.items()]
        if self._was_timed("latency"):
            yield "Loop timing", [self._timing(kind) for kind in filter(self._was_timed, _TIMINGS)]

    def _against_the_specification(self) -> Iterator[tuple[str, Figure]]:
        if failed := self._failed_expectations():
            yield "Expectations that failed", [self._expectation(table) for table in failed]
        for setpoint, chart in self._approaches.items():
            yield chart.title, self._approach(setpoint, chart)
        if loops := [tag for tag in self._loops if tag not in self._approaches]:
            yield "Controlled values against their set points", [*map(self._controlled, loops)]
        shown = {tag.refers_to for tag in loops}
        limited = dict.fromkeys(each.tag for each in self._specification.limits)
        if names := [name for name in limited if name not in shown and self._has_course(name)]:
            yield "Values against their limits", [self._limited(name) for name in names]

    def _controlled(self, setpoint: Tag) -> Panel:
        tag = self._tags[str(setpoint.refers_to)]
        panel, factor = self._true(tag.name, [tag]), display_unit(tag)[1]
        time, target = self._time.of(self._first.time_s), self._first.true[setpoint.name]
        panel.line(time, target * factor, INK, "set point", width=1.3, dash="dashed", steps="after")
        if band := self._specification.bands.get(setpoint.name):
            targets, places = np.unique(target, return_inverse=True)
            low, high = np.array([band.around(each) for each in targets])[places].T * factor
            panel.area(time, (low, high), BAND_COLOUR, "on target", steps="after")
        self._draw_limits(panel, tag, keeps_view=True)
        return panel

    def _has_course(self, name: str) -> bool:
        return any(has_course(run.true[name]) for run in self._runs.values())

    def _approach_to(self, setpoint: Tag) -> Profile | None:
        """For product that has only just come out, the profile that ends in it says more."""
        name, true = str(setpoint.refers_to), self._first.true
        if self._has_course(name):
            return None
        profiles = (chart for chart in self._declared if isinstance(chart, Profile))
        alike = (c for c in profiles if self._tags[c.tags[-1]].unit == self._tags[name].unit)
        return next(
            (c for c in alike if np.allclose(true[c.tags[-1]], true[name], equal_nan=True)), None
        )

    def _approach(self, setpoint: Tag, chart: Profile) -> Figure:
        figure = profile_figure(chart, self._runs, self._tags, self._time)
        if band := self._specification.bands.get(setpoint.name):
            factor = display_unit(self._tags[chart.tags[0]])[1]
            low, high = band.around(self._first.true[setpoint.name][-1])
            for panel in figure:
                panel.band(low * factor, high * factor, BAND_COLOUR, "on target at the end")
        return figure

    def _limited(self, name: str) -> Panel:
        panel = self._true(name, [self._tags[name]])
        self._draw_limits(panel, self._tags[name])
        return panel

    def _draw_limits(self, panel: Panel, tag: Tag, keeps_view: bool = False) -> None:
        view = Scale(panel.y, (mark.y for mark in panel.marks))
        time, factor = self._time.of(self._first.time_s), display_unit(tag)[1]
        for limit in (each for each in self._specification.limits if each.tag == tag.name):
            for line in (each * factor for _, each in bounds_over_time(self._first, limit)):
                # A limit far away would flatten the value and its band.
                if not keeps_view or 0 < view.share(line)[-1] < 1:
                    panel.line(
                        time, line, LIMIT_COLOUR, "limit", width=1.3, dash="dashed", steps="after"
                    )

    def _failed_expectations(self) -> list[Mapping[str, Any]]:
        runs = [run.summary.get("expectations", ()) for run in self._runs.values()]
        failed = [
            table
            for table, *verdicts in zip(self._expected, *runs, strict=False)
            if "tag" in table and not all(each["passed"] for each in verdicts)
        ]
        return failed[:_MAX_FAILED_EXPECTATIONS]

    def _expectation(self, table: Mapping[str, Any]) -> Panel:
        tag = self._tags[table["tag"]]
        panel, factor = self._true(tag.name, [tag]), display_unit(tag)[1]
        window_s = np.array([table.get("from_s", 0.0), table.get("to_s", self._time.end_s)])
        for bound in (table[side] * factor for side in ("low", "high") if side in table):
            panel.line(
                self._time.of(window_s), [bound] * 2, LIMIT_COLOUR, "expected", dash="dashed"
            )
        return panel

    def _moves(self, actuator: Tag) -> Panel:
        panel = self._true(actuator.name, [actuator])
        for bound in (actuator.low, actuator.high):
            panel.level(bound * display_unit(actuator)[1], LIMIT_COLOUR, "limits")
        return panel

    def _trend(self, trend: Trend) -> Panel:
        tags = [self._tags[name] for name in trend.tags]
        panel = self._true(trend.title, tags)
        for label, value in trend.limits.items():
            panel.level(value * display_unit(tags[0])[1], LIMIT_COLOUR, label)
        return panel

    def _faulty_tags(self) -> list[Tag]:
        patterns = {e.message.partition(":")[0] for e in self._first.events if e.kind == "fault"}
        names = [n for n in self._first.true if any(fnmatchcase(n, each) for each in patterns)]
        return [self._tags[name] for name in spread(names, _MAX_FAULTY_TAGS)]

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

    def _estimates(self, title: str, tags: Sequence[Tag]) -> Panel:
        unit, factor = display_unit(tags[0])
        panel = self._over_time(title, Axis(unit))
        for run_index, (label, run) in enumerate(self._runs.items()):
            for index, tag in enumerate(tags):
                shade = colour(run_index if len(self._runs) > 1 else index)
                name = label or tag.name.removeprefix("Estimate.") * (len(tags) > 1)
                values = run.estimates[tag.name] * factor
                panel.dots(self._time.of(run.sample_time_s), values, shade, name)
                if tag.refers_to and tag.refers_to in run.true:
                    true = run.true[tag.refers_to] * factor
                    panel.line(self._time.of(run.time_s), true, shade, width=1.3)
        return panel

    def _was_timed(self, kind: str) -> bool:
        return any(np.isfinite(run.timing_ms[kind]).any() for run in self._runs.values())

    def _timing(self, kind: str) -> Panel:
        panel = self._over_time(_TIMINGS[kind], Axis("ms", low=0))
        for index, (label, run) in enumerate(self._runs.items()):
            panel.dots(self._time.of(run.sample_time_s), run.timing_ms[kind], colour(index), label)
        return panel

    def _true(self, title: str, tags: Sequence[Tag]) -> Panel:
        (unit, factor), alone = display_unit(tags[0]), len(self._runs) == 1
        panel = self._over_time(title, Axis(unit))
        for run_index, (label, run) in enumerate(self._runs.items()):
            time = self._time.of(run.time_s)
            for index, tag in enumerate(tags):
                shade = colour(index if alone else run_index)
                if tag.role is Role.ESTIMATE:
                    if alone and np.isfinite(estimate := run.estimates[tag.name] * factor).any():
                        at = self._time.of(run.sample_time_s)
                        panel.line(at, estimate, shade, tag.name, width=1)
                    continue
                published = run.measured[tag.name]
                if alone and not np.array_equal(published, run.true[tag.name], equal_nan=True):
                    panel.line(time, published * factor, shade, width=0.8, opacity=0.3)
                values = run.true[tag.name] * factor
                panel.line(
                    *(time, values, shade),
                    " ".join(filter(None, (label, tag.name * (len(tags) > 1)))),
                    dash=_DASHES[(index // len(COLOURS) if alone else index) % len(_DASHES)],
                    steps="before" if tag.role is Role.ACTUATOR else None,
                )
                mark_if_lone(panel, time, values, shade)
        return panel

    def _over_time(self, title: str, quantity: Axis) -> Panel:
        panel = Panel(title, self._time.axis(), quantity)
        for time in self._time.of(self._marked_s):
            panel.divide(time)
        return panel
