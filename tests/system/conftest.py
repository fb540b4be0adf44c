from itertools import count

import pytest

from tests.support.processes import tanks

_UNITS = 60


@pytest.fixture(scope="module")
def lock_step_server(module_processes):
    """One server for a whole module, as starting one takes seconds."""
    scenario = tanks(module_processes.folder, [f"Tank{number}" for number in range(_UNITS)])
    plant = module_processes.plant(scenario, "--speed", "max")
    yield plant.endpoint, count()
    plant.stop()


@pytest.fixture
def tank(lock_step_server):
    """The endpoint and name of a tank in lock-step that no test has touched."""
    endpoint, numbers = lock_step_server
    return endpoint, f"Tank{next(numbers)}"
