"""The panels that say whether the loops and their processes are well."""

from deploy.grafana.panels import Panel, lines, states

_NO_YES = {"no": "red", "yes": "green"}
# Long enough to hold a sample of the slowest unit at speed 1.
_WINDOW = "10m"


def overview() -> list[Panel]:
    """The first row of the site's dashboard."""
    return [
        states("Under control", "softplant_owned", "{{unit}}", _NO_YES),
        lines("Active alarms", "sum by (unit) (softplant_alarm_active)", "{{unit}}"),
        lines("Speed", "softplant_speed_ratio", "{{unit}}"),
        lines("Simulated time", "softplant_simulated_time_seconds", "{{unit}}", "s"),
        states("Clock", "softplant_paused", "{{unit}}", {"running": "green", "paused": "orange"}),
        _count("Missed deadlines", "missed_deadlines"),
    ]


def health_rows() -> dict[str, list[Panel]]:
    """Panels by the heading of their row."""
    job, process = '{job="softplant"}', "{{process}}"
    return {
        "Timing": [
            _slowest("Solve", "solve"),
            _slowest("Frame to commit", "cycle_latency"),
            _slowest("Frame lateness", "jitter"),
        ],
        "Samples": [
            _count("Samples", "samples"),
            _count("Missed deadlines", "missed_deadlines"),
            _count("Fallbacks", "fallbacks"),
            _count("Limited moves", "limited_moves"),
            _count("Overruns", "overruns"),
            _count("Takeovers", "takeovers"),
        ],
        "Clients": [
            states("Owner", "softplant_owner_info", "{{unit}}: {{owner}}", _NO_YES),
            states("Connected", "softplant_controller_connected", process, _NO_YES),
            states(
                "Role",
                "softplant_controller_in_control",
                process,
                {"standing by": "blue", "in control": "green"},
            ),
            _count("Reconnects", "controller_reconnects", by="process"),
            lines("Sessions", "softplant_sessions", "sessions"),
            _count("Refused requests", "refused_requests", by="service"),
        ],
        "Processes": [
            states("Up", f"up{job}", process, _NO_YES),
            lines("Memory", f"process_resident_memory_bytes{job}", process, "bytes"),
            lines("CPU", f"rate(process_cpu_seconds_total{job}[1m])", process, "percentunit"),
            lines("Open files", f"process_open_fds{job}", process),
            lines("Time since start", f"time() - process_start_time_seconds{job}", process, "s"),
            _count("Restarts by the supervisor", "restarts", by="child"),
        ],
    }


def _count(title: str, counter: str, by: str = "unit") -> Panel:
    expression = f"sum by ({by}) (increase(softplant_{counter}_total[{_WINDOW}]))"
    return lines(f"{title} in {_WINDOW}", expression, "{{" + by + "}}")


def _slowest(title: str, histogram: str) -> Panel:
    rates = f"sum by (unit, le) (rate(softplant_{histogram}_seconds_bucket[{_WINDOW}]))"
    return lines(f"{title}, 99th percentile", f"histogram_quantile(0.99, {rates})", "{{unit}}", "s")
