"""A unit's panels, derived from its tags and charts."""

import re
from collections import defaultdict

from deploy.grafana.panels import Panel, lines, profile, tag_trend
from plant_sim import Profile, Role, Tag, Trend
from plant_sim.tags import with_role
from runtime.scenarios.scenario import Unit


def unit_rows(unit: Unit) -> dict[str, list[Panel]]:
    """Panels by the heading of their row."""
    tags = {tag.name: tag for tag in unit.tags}
    charts = unit.build_plant(seed=0).charts()
    only = f'{{unit="{unit.name}"}}'
    return {
        "Profiles": [
            profile(chart, unit.name, tags[chart.tags[0]].unit)
            for chart in charts
            if isinstance(chart, Profile)
        ],
        "Controlled values": controlled(unit),
        "Trends": [
            tag_trend(chart.title, unit.name, [tags[name] for name in chart.tags], chart.limits)
            for chart in charts
            if isinstance(chart, Trend)
        ],
        "Moves": _families(unit, Role.ACTUATOR),
        "Sensors": _families(unit, Role.SENSOR),
        "Estimates": _families(unit, Role.ESTIMATE),
        "Condition": [
            lines("Alarms", f"softplant_alarm_active{only}", "{{alarm}}"),
            lines("Tags not Good", f"sum(softplant_tag_quality{only} > bool 0)", "tags"),
        ],
    }


def controlled(unit: Unit) -> list[Panel]:
    """Each set point with the tag that it is the target for, if it names one."""
    tags = {tag.name: tag for tag in unit.tags}
    return [
        tag_trend(tag.refers_to, unit.name, [tags[tag.refers_to], tag])
        if tag.refers_to
        else tag_trend(tag.name, unit.name, [tag])
        for tag in with_role(unit.tags, Role.SETPOINT)
    ]


def headline(unit: Unit) -> list[Panel]:
    """What the site's dashboard shows of a unit: its loops, or else its first trends."""
    has_loops = any(tag.refers_to for tag in with_role(unit.tags, Role.SETPOINT))
    return unit_rows(unit)["Controlled values" if has_loops else "Trends"][:3]


def _families(unit: Unit, role: Role) -> list[Panel]:
    """Numbered tags of one quantity share a panel. A lone estimate is shown with its truth."""
    tags = {tag.name: tag for tag in unit.tags}
    families: dict[str, list[Tag]] = defaultdict(list)
    for tag in with_role(unit.tags, role):
        families[re.sub(r"\d+", "*", tag.name)].append(tag)
    for family in families.values():
        if len(family) == 1 and family[0].refers_to:
            family.append(tags[family[0].refers_to])
    return [tag_trend(title, unit.name, family) for title, family in families.items()]
