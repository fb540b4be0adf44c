"""Frame, Claim and Commit, and the plain scalar path."""

import asyncio
import math

import pytest
from asyncua import ua

from tests.support.clients import UnitClient, uint32, unit_client
from tests.support.processes import TANK
from tests.support.requests import wire


async def test_a_commit_applies_its_moves_and_advances_one_period(tank):
    async with unit_client(*tank) as owner:
        assert await owner.call("Claim", "mine") == "Good"
        assert await owner.read("Loop.Owner") == "mine"
        assert await owner.read("Loop.MoveTags") == [f"{tank[1]}.Valve", f"{tank[1]}.Stirrer"]
        assert await owner.commit(await owner.frame(), [0.6, 30.0]) == "Good"
        frame = await owner.frame_after(1)
        assert [frame[key] for key in ("sequence", "time_s", "Valve", "Stirrer")] == [2, 1, 0.6, 30]
        assert await owner.read("Truth.Volume") == pytest.approx(3 * (1.2 - 0.2 * math.exp(-0.2)))


@pytest.mark.parametrize(
    ("moves", "status"),
    [
        ([0.6, math.nan], "BadOutOfRange"),
        ([0.6, 101.0], "BadOutOfRange"),
        ([0.6], "BadInvalidArgument"),
        ([[0.6, 30.0]], "BadTypeMismatch"),
        (0.6, "BadTypeMismatch"),
        (["0.6", "30"], "BadTypeMismatch"),
    ],
)
async def test_a_commit_with_one_bad_move_applies_none(tank, moves, status):
    async with unit_client(*tank) as owner:
        await owner.call("Claim")
        assert await owner.commit(await owner.frame(), moves) == status
        await owner.call("Release")
        frame = await owner.acknowledge()
        assert (frame["sequence"], frame["Valve"], frame["Stirrer"]) == (2, 0.5, 10)


async def test_a_stale_repeated_or_early_commit_changes_nothing(tank):
    async with unit_client(*tank) as owner:
        await owner.call("Claim")
        first = await owner.frame()
        await owner.commit(first, [0.55, 10.0])
        second = await owner.frame_after(1)
        for wrong in (first, second | {"sequence": 3}, second | {"epoch": second["epoch"] + 1}):
            assert await owner.commit(wrong, [0.6, 99.0]) == "BadSequenceNumberInvalid"
        assert await owner.read("Stirrer") == 10
        assert await owner.read("Loop.Sequence") == 2


async def test_arguments_are_counted_and_typed(tank):
    async with unit_client(*tank) as owner:
        assert await owner.call("Claim", 5) == "BadTypeMismatch"
        assert await owner.call("Claim", "a", "b") == "BadTooManyArguments"
        assert await owner.call("Commit", 1, 1) == "BadArgumentsMissing"
        assert await owner.call("Commit", 1.5, 1, [0.5, 1.0]) == "BadOutOfRange"
        assert await owner.call("Nothing") == "BadMethodInvalid"


async def test_the_owner_alone_moves_the_unit(tank):
    async with unit_client(*tank) as owner, unit_client(*tank) as other:
        frame = await other.frame()
        assert await other.commit(frame, [0.5, 50.0]) == "BadUserAccessDenied"
        await owner.call("Claim", "first")
        assert await other.call("Claim", "second") == "BadResourceUnavailable"
        assert await other.commit(frame, [0.5, 50.0]) == "BadUserAccessDenied"
        assert await other.call("Release") == "BadUserAccessDenied"
        assert await other.write("Stirrer", 50.0) == "BadResourceUnavailable"
        assert await other.write("Loop.Ack", uint32(1)) == "BadResourceUnavailable"
        assert await other.write("Targets.Level", 1.0) == "Good"
        assert await owner.call("Release") == "Good"
        assert await other.read("Loop.Owner") == ""
        assert await other.call("Claim", "second") == "Good"


async def test_a_scalar_write_holds_and_obeys_the_rate_limit(tank):
    async with unit_client(*tank) as plc:
        await plc.write("Valve", 0.6)
        await plc.write("Valve", 0.85)
        applied = [(await plc.acknowledge())["Valve"] for _ in range(5)]
        assert applied == pytest.approx([0.6, 0.7, 0.8, 0.85, 0.85])
        assert await plc.read("Valve") == 0.85


async def test_a_commit_obeys_the_same_rate_limit(tank):
    async with unit_client(*tank) as owner:
        await owner.call("Claim")
        await owner.commit(await owner.frame(), [0.0, 10.0])
        assert (await owner.frame_after(1))["Valve"] == pytest.approx(0.4)


async def test_only_the_current_sequence_advances_lock_step(tank):
    async with unit_client(*tank) as plc:
        await plc.acknowledge()
        assert await plc.write("Loop.Ack", uint32(1)) == "Good"
        assert await plc.write("Loop.Ack", uint32(3)) == "BadSequenceNumberInvalid"
        assert (await plc.acknowledge())["sequence"] == 3


async def test_reported_estimates_are_published(tank):
    async with unit_client(*tank) as owner:
        assert (await owner.read_whole("Estimate.Volume")).StatusCode.is_bad()
        await owner.call("Claim")
        frame = await owner.frame()
        assert await owner.call("Report", frame["epoch"], 1, 0.01, "", [2.5]) == "Good"
        assert await owner.read("Estimate.Volume") == 2.5


async def test_a_lost_owner_means_hold_then_safe_values_then_a_clean_return(tank):
    async with unit_client(*tank) as owner:
        await owner.call("Claim")
        await owner.commit(await owner.frame(), [0.6, 30.0])
        await owner.frame_after(1)
    async with unit_client(*tank) as watcher:
        await watcher.until("Loop.ControllerLost", bool)
        frames = [await watcher.acknowledge() for _ in range(8)]
        valve = [frame["Valve"] for frame in frames]
        assert valve == pytest.approx([0.6, 0.6, 0.6, 0.5, 0.4, 0.3, 0.2, 0.2])
        assert frames[-1]["Stirrer"] == 30
        assert await watcher.write("Valve", 0.25) == "Good"
        assert not await watcher.read("Loop.ControllerLost")
        assert [(await watcher.acknowledge())["Valve"] for _ in range(5)] == [0.25] * 5


async def step(client, frame, moves):
    sample = [uint32(number) for number in frame[:2]]
    return await client.node("Loop").call_method(client.node("Loop.Step").nodeid, *sample, moves)


async def test_step_commits_and_returns_the_next_frame(tank):
    async with unit_client(*tank) as script:
        frame = await script.read("Loop.Frame")
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await step(script, frame, [0.55, 20.0])
        await script.call("Claim")
        for count in range(1, 4):
            before, frame = frame, await step(script, frame, [0.55, 20.0 + count])
            assert frame[1:3] == [1 + count, count]
            assert frame[5:7] == [0.55, 20 + count]
        assert frame == await script.read("Loop.Frame")
        with pytest.raises(ua.uaerrors.BadSequenceNumberInvalid):
            await step(script, before, [0.55, 20.0])
        await script.call("Pause")
        await script.call("SetSpeed", 1.0)
        with pytest.raises(ua.uaerrors.BadInvalidState):
            await step(script, frame, [0.55, 99.0])
        assert await script.read("Stirrer") == 23


async def test_a_step_that_waits_out_a_pause_holds_up_no_other_request(tank):
    async with unit_client(*tank) as script:
        await script.call("Claim")
        await script.call("Pause")
        stepping = asyncio.create_task(step(script, await script.read("Loop.Frame"), [0.5, 20.0]))
        await script.until("Stirrer", lambda rpm: rpm == 20)
        assert not stepping.done()
        await script.call("Resume")
        assert (await stepping)[1] == 2


@pytest.mark.slow
@pytest.mark.parametrize("settings", [("--duration", 3), ("--set", "parameters.fails_at_s=2")])
async def test_the_last_step_of_a_run_is_told_that_there_is_no_next_frame(processes, settings):
    plant = processes.plant(TANK, "--speed", "max", *settings)
    async with wire(plant.endpoint) as session:
        script = UnitClient(session.client, "Tank")
        await script.call("Claim")
        frame = await script.read("Loop.Frame")
        while frame[2] < 2:
            frame = await step(script, frame, [0.5, 10.0])
        with pytest.raises(ua.uaerrors.BadNoData):
            await step(script, frame, [0.5, 10.0])
