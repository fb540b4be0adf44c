import json

import numpy as np
import pytest

from runtime import InputError, load_scenario, read_run, simulate
from runtime.loop.simulation import Simulation
from tests.support.clients import unit_client
from tests.support.processes import PLANTED

TUNING = "tuning.planted:Pi"
NAMED = f'{TUNING}.alarms={{Level=10, Valve=20, "Targets.Level"=30}}'


def run(*overrides, **options):
    return simulate(load_scenario(PLANTED, overrides=overrides, **options))["Tank"]


def alarms(history):
    return [(e.time_s, e.message) for e in history.events if e.kind in ("alarm", "cleared")]


def target(*steps):
    events = (f'{{at_s={at_s}, setpoints={{"Targets.Level"={value}}}}}' for at_s, value in steps)
    return f"events=[{', '.join(events)}]"


def test_a_sound_loop_raises_none_however_often_its_target_steps():
    assert alarms(run(target(*((at_s, 0.5 + at_s % 20 / 10) for at_s in range(10, 200, 10))))) == []


def test_a_target_out_of_reach_raises_one_after_the_settling_time():
    raised, cleared = alarms(run(target((50, 2), (200, 1)), duration_s=300))
    assert raised == (149.5, "off target for too long: Level")
    assert 210 < cleared[0] < 280


def test_so_does_a_limit_cycle_that_passes_through_the_band():
    history = run(f"{TUNING}.gain=12", "period_s=2", duration_s=600)
    assert (np.abs(history.true["Level"][400:] - 1.5) < 0.04).mean() > 0.3
    assert alarms(history)[0][1] == "off target for too long: Level"


def test_a_broken_limit_raises_one():
    history = run("parameters.gain=2.4", "model.gain=2.4", target((10, 2), (60, 1)))
    raised, cleared = alarms(history)
    beyond_s = history.time_s[history.true["Truth.Volume"] > 5.7]
    assert raised == (beyond_s[0], "beyond the product's limits: Truth.Volume")
    assert cleared[0] == beyond_s[-1] + 15


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ("parameters.nan_at_s=30", "the plant's state is not a number"),
        ("parameters.leak=3", "Level, Truth.Volume left the declared range"),
    ],
)
def test_a_plant_that_cannot_be_trusted_says_so(change, reason):
    assert alarms(run(change))[0][1] == f"the simulation cannot be trusted: {reason}"


def test_requirements_that_name_no_tag_are_refused():
    with pytest.raises(InputError, match=r"unknown tag 'Truth\.Volum'; did you mean"):
        run("parameters.limited=Truth.Volum")


def test_the_time_off_target_survives_a_checkpoint():
    unit, events = load_scenario(PLANTED).units["Tank"], []
    first, second = (Simulation(unit, 0, None, events.append) for _ in range(2))
    for _ in range(150):
        first.advance()
    second.restore(json.loads(json.dumps(first.save())))
    for _ in range(60):
        second.advance()
    assert [event.time_s for event in events] == [99.5]


def test_a_controllers_alarms_name_their_tags_in_one_process_and_over_opc_ua(processes):
    history = run(NAMED, duration_s=40)
    assert alarms(history) == [
        (5, "the controller distrusts: Level"),
        (5, "not following the controller: Valve"),
        (5, "cannot be reached: Targets.Level"),
        (10, "the controller trusts every sensor again"),
        (20, "every actuator follows again"),
        (30, "every target can be reached"),
    ]
    processes.run("run", PLANTED, "--set", NAMED, "--duration", 40, "--out", "out")
    assert alarms(read_run(processes.folder / "out")["Tank"]) == alarms(history)


def test_a_frozen_sensor_is_named_and_a_truth_tag_cannot_be():
    frozen = run('events=[{at_s=20, faults=[{tag="Level", kind="frozen", for_s=10}]}]')
    assert alarms(frozen)[0] == (22, "the controller distrusts: Level")
    wrong = run(f'{TUNING}.alarms={{"Truth.Volume"=6}}')
    assert "alarms() gave 'Truth.Volume'" in str(wrong.events)


async def test_only_the_owner_sets_alarms_and_they_end_with_its_lease(tank):
    async with unit_client(*tank) as owner:
        assert await owner.call("SetAlarms", ["Level"]) == "BadUserAccessDenied"
        await owner.call("Claim")
        assert await owner.call("SetAlarms", ["Truth.Volume"]) == "BadNoMatch"
        assert await owner.call("SetAlarms", "Level") == "BadTypeMismatch"
        assert await owner.call("SetAlarms", [f"{tank[1]}.Level"]) == "Good"
        active = await owner.node("Alarms.SuspectSensor").get_child(["0:ActiveState", "0:Id"])
        assert await active.read_value()
        await owner.call("Release")
        assert not await active.read_value()


def test_a_late_controller_moves_nothing_until_it_takes_over_and_hold_never_does():
    late = run("takeover_s=50").moves["Valve"]
    assert set(late[:50]) == set(run(controller="hold").moves["Valve"]) == {0.5}
    assert late[50] > 0.5
