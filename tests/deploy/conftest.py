"""Tools that we did not write. A developer may lack them; CI may not."""

import os
import shutil

import pytest


def _tool(name, package):
    if path := shutil.which(name):
        return path
    reason = f"needs {name}: `apt-get install {package}`"
    if os.environ.get("CI") == "true":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def prometheus():
    return _tool("prometheus", "prometheus")


@pytest.fixture(scope="session")
def promtool():
    return _tool("promtool", "prometheus")


@pytest.fixture(scope="session")
def systemd_analyze():
    return _tool("systemd-analyze", "systemd")
