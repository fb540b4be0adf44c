"""A run's expectations as JUnit XML, which CI systems show as tests."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree


def write_junit(summary: Mapping[str, Any], path: Path) -> None:
    """A suite for each unit that has expectations. With none at all, no file."""
    root = ElementTree.Element("testsuites", name=summary["scenario"])
    for unit, figures in summary["units"].items():
        if not (verdicts := figures.get("expectations")):
            continue
        failures = sum(not verdict["passed"] for verdict in verdicts)
        counts = {"tests": str(len(verdicts)), "failures": str(failures)}
        suite = ElementTree.SubElement(root, "testsuite", counts, name=unit)
        for verdict in verdicts:
            names = {"classname": f"{summary['scenario']}.{unit}", "name": verdict["name"]}
            case = ElementTree.SubElement(suite, "testcase", names)
            if not verdict["passed"]:
                ElementTree.SubElement(case, "failure", message=verdict["found"])
    if len(root):
        ElementTree.indent(root)
        ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
