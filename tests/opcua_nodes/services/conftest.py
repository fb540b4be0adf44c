from functools import cache

import pytest

from tests.opcua_nodes.services.rig import Rig

# The standard's nodes take a second to load.
shared_rig = cache(Rig)


@pytest.fixture
def rig():
    shared_rig().reset()
    yield shared_rig()
    assert not shared_rig().said


@pytest.fixture
def client(rig):
    return rig.log_in()
