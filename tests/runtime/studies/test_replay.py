from tests.support.processes import TANK


def test_a_recording_replays_to_the_same_moves_unless_the_controller_differs(processes):
    processes.run("run", TANK, "--out", "out")
    assert "40 samples: the same moves" in processes.run("replay", "out")
    changed = ("--set", "tuning.tank:Integral.fails_from_s=37")
    assert "Valve: in 3," in processes.run("replay", "out", *changed, status=1)
