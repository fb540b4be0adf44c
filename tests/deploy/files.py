"""Reads the files under deploy/."""

import json
import re
import shlex
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
UNITS = {"Dryer", "Purification", "TabletLine", "Lyo", "StripFilm"}


def load(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def dockerfile(instruction):
    """The arguments of each use of an instruction."""
    return re.findall(rf"^{instruction} (.*)", (DEPLOY / "Dockerfile").read_text(), re.M)


def entrypoint():
    return json.loads(dockerfile("ENTRYPOINT")[-1])


def exec_start(name, instance=""):
    text = (DEPLOY / "systemd" / name).read_text().replace("\\\n", " ").replace("%i", instance)
    return shlex.split(re.search(r"^ExecStart=(.*)", text, re.M)[1])


def panels():
    """Every panel with a query, under its dashboard's name and its id and title."""
    return {
        f"{path.stem} {panel['id']}: {panel['title']}": panel
        for path in sorted((DEPLOY / "grafana" / "dashboards").glob("*.json"))
        for panel in json.loads(path.read_text())["panels"]
        if panel["type"] != "row"
    }
