from tests.support.processes import TANK


def test_a_recording_replays_to_the_same_moves_unless_the_controller_differs(processes):
    processes.run("run", TANK, "--out", "out")
    assert "40 samples: the same moves" in processes.run("replay", "out")
    changed = ("--set", "tuning.tank:Integral.fails_from_s=37")
    assert "Valve: in 3," in processes.run("replay", "out", *changed, status=1)


def test_a_controller_that_only_another_unit_has_gets_a_warning(processes):
    second = ("--set", 'units.Lyo={controller="fixed", scan_s=1, period_s=10}')
    processes.run("run", TANK, *second, "--duration", 20, "--out", "out")
    said = processes.run("replay", "out", "--unit", "Tank", "--controller", "fixed")
    assert "--controller has no effect, as Tank has no controller 'fixed'" in said
