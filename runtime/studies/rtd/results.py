"""The tables, the summary and the report of a tracer test."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from runtime.results.recording.layout import REPORT
from runtime.results.report.canvas import BAND_COLOUR, INK, LIMIT_COLOUR, colour
from runtime.results.report.page import Page
from runtime.results.report.panel import Axis, Figure, Panel
from runtime.studies.outputs import TextTable, write_json
from runtime.studies.rtd.funnel import Funnel
from runtime.studies.rtd.rig import Rig
from runtime.studies.rtd.tracing import Trace

FORMAT = 1
SUMMARY = "rtd.json"
_OFF_SPEC_COLOUR = "#f6dde1"
_MEANINGS = {
    "usual_input": "the input with no upset",
    "usual_output": "the output with no upset",
    "gain": "what a lasting change of 1 in the input does to the output",
    "delay_s": "until the first of the tracer comes out",
    "tanks": "stirred tanks in series that spread it as much",
    "mean_s": "the mean residence time",
    "deviation_s": "its standard deviation",
    "t5_s": "until 5% has come out",
    "t50_s": "until half has",
    "t95_s": "until 95% has",
    "misfit": "the fit's largest error, as a share of the peak",
}


@dataclass(frozen=True)
class Results:
    rig: Rig
    trace: Trace
    funnel: Funnel | None

    def tables(self) -> Iterator[TextTable]:
        rows = [[name, f"{value:.4g}", _MEANINGS[name]] for name, value in self._figures().items()]
        yield [f"{self.rig.upset} -> {self.rig.response}", "value", ""], rows
        if self.funnel:
            headings = ["limit", "upset lasts, s", "size that reaches it: predicted", "simulated"]
            yield (
                headings,
                [
                    [f"{e.limit:g}", f"{e.length_s:g}", _size(e.predicted), _size(e.simulated)]
                    for e in self.funnel.edges
                ],
            )

    def write(self, folder: Path, title: str) -> None:
        rig, trace = self.rig, self.trace
        summary = {
            "format": FORMAT,
            "passed": not trace.failure,
            "input": rig.upset,
            "output": rig.response,
            **self._figures(),
            "funnel": [edge._asdict() for edge in self.funnel.edges] if self.funnel else [],
            "test": {"size": trace.size, "pulse_s": trace.pulse_s},
            "time_s": trace.time_s.tolist(),
            "response": trace.response.tolist(),
        }
        write_json(folder / SUMMARY, summary)
        page = Page(f"{title}: residence times")
        if trace.failure:
            page.verdict(f"Failed: {trace.failure}.", passed=False)
        page.paragraph(
            f"{rig.upset} was changed by {trace.size:+.3g} for {trace.pulse_s:g} s, with the "
            f"actuators held and no noise. The response is the true value of {rig.response}."
        )
        if self.funnel:
            page.figure("Funnel plot", self._funnel_figure(self.funnel))
        page.figure("Residence time distribution", self._distribution_figure())
        for table in self.tables():
            page.table(*table)
        page.save(folder / REPORT)

    def _figures(self) -> dict[str, float]:
        fitted = self.trace.fitted
        return {
            "usual_input": self.rig.usual_input,
            "usual_output": self.rig.usual_output,
            **{
                n: getattr(fitted, n) for n in ("gain", "delay_s", "tanks", "mean_s", "deviation_s")
            },
            **{f"t{percent}_s": fitted.time_for_s(percent / 100) for percent in (5, 50, 95)},
            "misfit": self.trace.misfit,
        }

    def _distribution_figure(self) -> Figure:
        trace, fitted = self.trace, self.trace.fitted
        time = Axis("time, s", 0, trace.time_s[-1])
        density = Panel("Coming out, E(t)", time, Axis("1/s"))
        share = Panel("Come out so far, F(t)", time, Axis("share"))
        both = np.array([trace.response, fitted.pulse(trace.time_s, trace.pulse_s)])
        both /= fitted.gain * trace.pulse_s
        so_far = both.cumsum(axis=1) * self.rig.scan_s
        for panel, (tested, modelled) in ((density, both), (share, so_far)):
            panel.line(trace.time_s, tested, colour(0), "tracer test", width=4, opacity=0.6)
            panel.line(trace.time_s, modelled, INK, "fitted", width=1.3)
        return [density, share]

    def _funnel_figure(self, funnel: Funnel) -> Figure:
        rig, fitted = self.rig, self.trace.fitted
        longest_s = 1.05 * max(edge.length_s for edge in funnel.edges)
        lengths_s = np.geomspace(longest_s / 1000, longest_s, 200)
        peaks = np.array([fitted.peak(each) for each in lengths_s])
        panel = Panel(
            f"Upsets that take {rig.response} out of specification",
            Axis("length of the upset, s", 0, longest_s),
            Axis(f"change in {rig.upset}, from {rig.usual_input:.4g}", *funnel.sizes),
            height=460,
        )
        panel.area((0, longest_s), funnel.sizes, BAND_COLOUR, "within specification")
        for limit in funnel.limits:
            edge = (limit - rig.usual_output) / peaks
            far = funnel.sizes[int(edge[0] > 0)]
            beyond = (edge.clip(*funnel.sizes), far)
            panel.area(lengths_s, beyond, _OFF_SPEC_COLOUR, "out of specification")
            panel.line(lengths_s, edge, LIMIT_COLOUR, "predicted by the distribution")
        found = [(e.length_s, e.simulated) for e in funnel.edges if e.simulated is not None]
        tried_s, sizes = np.reshape(found, (-1, 2)).T
        panel.dots(tried_s, sizes, INK, "found by trials on the plant", size=7)
        return [panel]


def _size(size: float | None) -> str:
    return "none" if size is None else f"{size:+.3g}"
