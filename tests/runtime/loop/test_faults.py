import numpy as np
import pytest

from controllers import Sample
from controllers.frozen import FrozenSensors
from runtime import InputError, load_scenario, simulate
from tests.support.processes import TANK
from tests.support.tank import Tank


def run_with(fault, *overrides):
    """The fault begins at 20 s."""
    changes = [f"events.0.faults=[{{{fault}}}]", "noise_scale=0", *overrides]
    return simulate(load_scenario(TANK, overrides=changes))["Tank"]


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        ('kind="bias", size=0.2', lambda age: 0.2 + 0 * age),
        ('kind="drift", size=-0.01', lambda age: -0.01 * age),
        ('kind="spike", size=1', lambda age: age == 0),
        ('kind="spike", size=1, period_s=4', lambda age: age % 4 == 0),
        ('kind="sine", size=0.3, period_s=8', lambda age: 0.3 * np.sin(2 * np.pi * age / 8)),
    ],
)
def test_a_sensors_fault_adds_its_error_while_it_lasts(fault, error):
    run = run_with(f'tag="Level", for_s=10, {fault}')
    age = run.time_s - 20
    expected = np.where((age >= 0) & (age < 10), error(age), 0)
    np.testing.assert_allclose(run.measured["Level"] - run.true["Level"], expected, atol=1e-12)
    assert [event.time_s for event in run.events if event.kind == "fault"] == [20, 30]


def test_noise_frozen_and_bad():
    noisy = run_with('tag="Out*", kind="noise", size=2', "duration_s=1000")
    assert np.std(noisy.measured["Outlet.Probe"][40:]) == pytest.approx(2, rel=0.05)
    frozen = run_with('tag="Level", kind="frozen"')
    assert set(frozen.measured["Level"][40:]) == {frozen.true["Level"][40]}
    bad = run_with('tag="Outlet.Probe", kind="bad", for_s=5')
    assert list(bad.time_s[4:][np.isnan(bad.measured["Outlet.Probe"][4:])]) == list(
        np.arange(20, 25, 0.5)
    )
    alarms = [(e.time_s, e.message) for e in bad.events if e.kind in ("alarm", "cleared")]
    assert alarms == [(20, "not Good: Outlet.Probe"), (25, "all sensors are Good again")]


def test_an_actuators_fault_parts_its_position_from_its_command():
    def valve(fault):
        run = run_with(f'tag="Valve", {fault}')
        return run.true["Valve"][40:], run.measured["Valve"][40:]

    position, command = valve('kind="stuck"')
    assert np.ptp(position) == 0 < np.ptp(command)
    position, command = valve('kind="sticky", size=0.05')
    assert 0.03 < np.abs(position - command).max() <= 0.05
    assert np.abs(np.diff(position)[np.diff(position) != 0]).min() > 0.05
    position, command = valve('kind="slow", size=3')
    np.testing.assert_allclose(
        np.diff(position), (command[1:] - position[:-1]) * (1 - np.exp(-0.5 / 3))
    )


@pytest.mark.parametrize(
    ("assignment", "complaint"),
    [
        ('events.0.faults=[{tag="Levl", kind="bad"}]', "no sensor matches 'Levl'; did you mean"),
        ('events.0.faults=[{tag="Level", kind="stuck"}]', "no actuator matches 'Level'"),
        ('events.0.faults=[{tag="Level", kind="bias"}]', "'bias' needs a size"),
        ('events.0.faults=[{tag="Level", kind="drop"}]', "'drop' takes no tag"),
        ('expect=[{tag="Levl", high=1}]', "unknown tag 'Levl'; did you mean 'Level'"),
        ('expect=[{kpi="final", high=1}]', "unknown kpi 'final'"),
        ('expect=[{tag="Level"}]', "give low, high or both"),
    ],
)
def test_a_faulty_fault_or_expectation_is_refused(assignment, complaint):
    with pytest.raises(InputError, match=complaint):
        load_scenario(TANK, overrides=[assignment])


@pytest.mark.parametrize(
    ("expectation", "passed"),
    [
        ('tag="Level", low=1.15, high=1.25, from_s=38', True),
        ('tag="Level", low=1.15', False),
        ('tag="Level", high=1.2', False),
        ('tag="Outlet.Probe", low=0, to_s=1', False),
        ('tag="Level", low=0, to_s=50', False),
        ('kpi="itae.Level", high=200', True),
        ('kpi="itae.Level", high=20', False),
        ('kpi="fallbacks", high=0', True),
    ],
)
def test_expectations_are_judged(expectation, passed):
    run = simulate(load_scenario(TANK, overrides=[f"expect=[{{{expectation}}}]"]))["Tank"]
    assert [verdict["passed"] for verdict in run.summary["expectations"]] == [passed]


def test_only_a_noisy_sensor_that_repeats_itself_is_frozen():
    screen = FrozenSensors(Tank().tags())
    levels = enumerate([1.0, 1.1, 1.1, 1.1, 1.1, 1.2])
    samples = [screen.screen(Sample(t, {"Level": v, "Outlet.Probe": 300.0})) for t, v in levels]
    assert [sample.is_good("Level") for sample in samples] == [1, 1, 1, 0, 0, 1]
    assert all(sample.is_good("Outlet.Probe") for sample in samples)
