"""The dryer's PID has the unit while a killed NMPC is built again."""

import pytest

from runtime import read_run
from runtime.results.recording.reader import open_recording
from tests.support.processes import is_gone, posix_only, wait_until

pytestmark = pytest.mark.slow

STAND_IN = "pid (until nmpc is ready)"


def stand_in_for_a_stalled_build(processes):
    """The run, its stand-in, and its new controller, which is frozen before it is built."""
    run = processes.start("run", "film-continuous", "--speed", 100, "--out", "out")
    run.wait_for("nmpc took over")
    wait_until(lambda: "solve" in run.output)
    (killed := run.child("controller")).kill()
    wait_until(lambda: is_gone(killed))
    (successor := run.child("controller")).suspend()
    return run, run.child("stand-in"), successor


def exchanges(processes):
    with open_recording(processes.folder / "out") as recording:
        return [each for each in recording.exchanges("Dryer") if each.moves and not each.missed]


def test_it_controls_until_the_nmpc_is_built_and_then_hands_over(processes):
    run, stand_in, successor = stand_in_for_a_stalled_build(processes)
    try:
        wait_until(lambda: any(each.owner == STAND_IN for each in exchanges(processes)))
    finally:
        successor.resume()
    wait_until(lambda: exchanges(processes)[-1].owner == "nmpc")
    assert is_gone(stand_in)
    output = run.stop(130)
    assert f"{STAND_IN} took over" in output
    assert f"{STAND_IN} released the unit" in output
    assert output.count("controller lost") == 1
    assert read_run(processes.folder / "out")["Dryer"].summary["limited_moves"] == 0


@posix_only
def test_ctrl_c_ends_it_too(processes):
    run, stand_in, successor = stand_in_for_a_stalled_build(processes)
    try:
        run.wait_for("is ready. took over")
    finally:
        successor.resume()
    run.press_ctrl_c()
    assert "Traceback" not in run.finish(130)
    assert is_gone(stand_in)
    assert is_gone(successor)


def test_it_leaves_the_unit_alone_while_the_plant_is_in_lock_step(processes):
    run = processes.start("run", "film-continuous", "--speed", 100, "--out", "out")
    # Until its first answer, a paced plant is in lock-step too.
    (first := run.child("controller")).suspend()
    run.wait_for("Serving")
    first.kill()
    run.child("stand-in")
    run.wait_for("nmpc took over")
    assert STAND_IN not in run.stop(130)


def test_one_that_died_is_replaced_when_the_controller_dies_again(processes):
    run, stand_in, successor = stand_in_for_a_stalled_build(processes)
    try:
        stand_in.kill()
        run.wait_for("the stand-in for Dryer: ended")
    finally:
        successor.kill()
    assert run.child("stand-in").pid != stand_in.pid
    run.stop(130)
