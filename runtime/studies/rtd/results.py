"""The tables, the summary and the report of a tracer test."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from runtime.results.recording.layout import REPORT
from runtime.results.report.canvas import BAND_COLOUR, LIMIT_COLOUR, colour, legend, panels
from runtime.results.report.page import Page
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
        figure, (density, share) = panels(["Coming out, E(t)", "Come out so far, F(t)"])
        area = fitted.gain * trace.pulse_s
        for values, style in (
            (trace.response, {"color": colour(0), "lw": 3, "alpha": 0.6, "label": "tracer test"}),
            (fitted.pulse(trace.time_s, trace.pulse_s), {"color": "k", "lw": 1, "label": "fitted"}),
        ):
            density.plot(trace.time_s, values / area)[0].update(style)
            share.plot(trace.time_s, np.cumsum(values) * self.rig.scan_s / area)[0].update(style)
        for axes, unit in ((density, "1/s"), (share, "share")):
            axes.set(xlabel="time, s", ylabel=unit, xlim=(0, trace.time_s[-1]))
            legend(axes)
        return figure

    def _funnel_figure(self, funnel: Funnel) -> Figure:
        rig, fitted = self.rig, self.trace.fitted
        figure, (axes,) = panels([f"Upsets that take {rig.response} out of specification"])
        figure.set_figheight(5)
        longest_s = 1.05 * max(edge.length_s for edge in funnel.edges)
        lengths_s = np.geomspace(longest_s / 1000, longest_s, 200)
        peaks = np.array([fitted.peak(each) for each in lengths_s])
        axes.axhspan(*funnel.sizes, color=BAND_COLOUR, label="within specification", zorder=0.4)
        for limit in funnel.limits:
            edge = (limit - rig.usual_output) / peaks
            far = funnel.sizes[int(edge[0] > 0)]
            beyond = {"color": _OFF_SPEC_COLOUR, "label": "out of specification", "zorder": 0.45}
            axes.fill_between(lengths_s, edge.clip(*funnel.sizes), far).update(beyond)
            axes.plot(lengths_s, edge, color=LIMIT_COLOUR, label="predicted by the distribution")
        found = [(e.length_s, e.simulated) for e in funnel.edges if e.simulated is not None]
        axes.plot(*np.reshape(found, (-1, 2)).T, "ko", ms=5, label="found by trials on the plant")
        axes.set(xlim=(0, longest_s), ylim=funnel.sizes, xlabel="length of the upset, s")
        axes.set_ylabel(f"change in {rig.upset}, from {rig.usual_input:.4g}")
        legend(axes)
        return figure


def _size(size: float | None) -> str:
    return "none" if size is None else f"{size:+.3g}"
