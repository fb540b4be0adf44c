import asyncio
import inspect
import os
from itertools import count
from pathlib import Path

import pytest
from hypothesis import settings

from runtime.environment import use_one_blas_thread

use_one_blas_thread()
# Tests compile many models, which would crowd out those in the user's own cache.
os.environ.setdefault("SOFTPLANT_CACHE", str(Path(__file__).parents[1] / "build" / "cache"))
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Run each ``async def`` test on a loop of its own."""
    if not inspect.iscoroutinefunction(pyfuncitem.obj):
        return None
    names = inspect.signature(pyfuncitem.obj).parameters
    asyncio.run(pyfuncitem.obj(**{name: pyfuncitem.funcargs[name] for name in names}))
    return True


@pytest.fixture
def processes(tmp_path):
    from tests.support.processes import Processes

    with Processes(tmp_path) as started:
        yield started


@pytest.fixture(scope="module")
def module_processes(tmp_path_factory):
    from tests.support.processes import Processes

    with Processes(tmp_path_factory.mktemp("module")) as started:
        yield started


@pytest.fixture(scope="module")
def lock_step_server(module_processes):
    """One server for a whole module, as starting one takes seconds."""
    from tests.support.processes import tanks

    scenario = tanks(module_processes.folder, [f"Tank{number}" for number in range(60)])
    plant = module_processes.plant(scenario, "--speed", "max")
    yield plant.endpoint, count()
    plant.stop()


@pytest.fixture
def tank(lock_step_server):
    """The endpoint and name of a tank in lock-step that no test has touched."""
    endpoint, numbers = lock_step_server
    return endpoint, f"Tank{next(numbers)}"
