"""What a SCADA client uses: deadbands, history, alarms, and the operator's methods."""

from datetime import timedelta
from xml.etree import ElementTree

import pytest
from asyncua import ua

from runtime import read_run
from tests.support.clients import Notifications, unit_client
from tests.support.processes import TANK, tanks, wait_until


@pytest.mark.parametrize(
    ("kind", "size"), [(ua.DeadbandType.Absolute, 1.0), (ua.DeadbandType.Percent, 0.25)]
)
async def test_a_deadband_lets_a_slow_ramp_and_a_change_of_quality_through(tank, kind, size):
    async with unit_client(*tank) as scada:
        await scada.acknowledge()
        await scada.acknowledge()
        seen = Notifications()
        subscription = await scada.client.create_subscription(10, seen)
        await subscription.deadband_monitor(scada.node("Outlet.Probe"), size, kind, queuesize=50)
        assert await scada.call("InjectFault", "Outlet.Probe", "drift", 0.3) == "Good"
        for _ in range(8):
            await scada.acknowledge()
        await scada.call("InjectFault", f"{scada.unit}.Outlet.Probe", "uncertain")
        await scada.acknowledge()
        await seen.until(lambda: seen.values and seen.values[-1].StatusCode.name == "Uncertain")
        values = [each.Value.Value for each in seen.values]
        assert values == pytest.approx([300, 301.05, 302.1, 302.55])


async def test_an_alarm_is_raised_refreshed_acknowledged_and_cleared(tank):
    async with unit_client(*tank) as scada:
        client, seen = scada.client, Notifications()
        await scada.write("Valve", 1.0)
        while await scada.read("Truth.Volume") < 5.5:
            await scada.acknowledge()
        assert await scada.read("Alarms.Truth.Volume.ActiveState.Id")

        subscription = await client.create_subscription(10, seen)
        unit, kinds = client.get_node(f"ns=2;s={scada.unit}"), ua.ObjectIds.AlarmConditionType
        await subscription.subscribe_alarms_and_conditions(unit, kinds)
        identity = ua.Variant(subscription.subscription_id, ua.VariantType.UInt32)
        refresh = ua.NodeId(ua.ObjectIds.ConditionType_ConditionRefresh)
        await client.get_node(ua.ObjectIds.ConditionType).call_method(refresh, identity)
        await seen.until(lambda: len(seen.events) == 3)
        assert [ua.ObjectIdNames[event.EventType.Identifier] for event in seen.events] == [
            *("RefreshStartEventType", "ExclusiveLimitAlarmType", "RefreshEndEventType")
        ]
        alarm = seen.events[1]
        assert (alarm.Message.Text, alarm.Retain) == ("Truth.Volume is high", True)

        async def acknowledge(event_id):
            method = ua.NodeId(ua.ObjectIds.AcknowledgeableConditionType_Acknowledge)
            await client.get_node(alarm.NodeId).call_method(
                method, event_id, ua.LocalizedText("ok")
            )

        with pytest.raises(ua.uaerrors.BadEventIdUnknown):
            await acknowledge(b"another")
        await acknowledge(alarm.EventId)
        await scada.write("Valve", 0.5)
        while await scada.read("Truth.Volume") > 5:
            await scada.acknowledge()
        await seen.until(lambda: len(seen.events) == 5)
        states = [(e.ActiveState.Text, e.AckedState.Text, e.Retain) for e in seen.events[3:]]
        assert states == [("Active", "Acknowledged", True), ("Inactive", "Acknowledged", False)]


async def test_a_bad_sensor_and_a_lost_controller_are_alarms(tank):
    async with unit_client(*tank) as owner:
        await owner.call("Claim")
        await owner.call("InjectFault", "Level", "bad")
    async with unit_client(*tank) as scada:
        await scada.until("Alarms.ControllerLost.ActiveState.Id", bool)
        await scada.acknowledge()
        assert (await scada.read("Alarms.BadSensor.Message")).Text == "not Good: Level"
        await scada.call("ClearFaults")
        await scada.acknowledge()
        assert not await scada.read("Alarms.BadSensor.ActiveState.Id")
        assert await scada.read("Alarms.BadSensor.Retain")


async def test_a_faulty_fault_is_refused(tank):
    async with unit_client(*tank) as scada:
        assert await scada.call("InjectFault", "Nothing", "bad") == "BadNoMatch"
        assert await scada.call("InjectFault", "Level", "broken") == "BadInvalidArgument"
        assert (
            await scada.call("InjectFault", "Level", "bias", float("nan")) == "BadInvalidArgument"
        )
        assert await scada.call("SetSpeed", -1.0) == "BadOutOfRange"


async def test_pause_speed_and_reset(tank):
    async with unit_client(*tank) as scada:
        first = await scada.frame()
        await scada.write("Valve", 0.9)
        await scada.call("Pause")
        await scada.call("SetSpeed", 200.0)
        assert (await scada.read("Loop.Paused"), await scada.read("Loop.SimTime")) == (True, 0)
        await scada.call("Resume")
        await scada.frame_after(20)
        await scada.call("SetSpeed", 0.0)
        before = await scada.acknowledge()
        assert before["Level"] > 1.7
        await scada.call("Reset")
        after = await scada.frame_after(before["sequence"])
        assert (after["Level"], after["Valve"]) == (first["Level"], 0.5)
        assert after["epoch"] != first["epoch"]
        assert after["sequence"] == before["sequence"] + 1


async def test_lock_step_does_not_wait_for_dropped_frames(tank):
    async with unit_client(*tank) as plc:
        await plc.call("InjectFault", "", "drop", 0.0, 3.5)
        assert (await plc.acknowledge())["sequence"] == 5


async def test_late_frames_come_after_their_scan(tank):
    async with unit_client(*tank) as plc:
        await plc.call("InjectFault", "", "late", 10.0)
        await plc.call("SetSpeed", 50.0)
        frame = await plc.frame_after(1)
        assert await plc.read("Loop.SimTime") >= frame["time_s"] + 9


@pytest.mark.slow
async def test_history_is_what_was_published_and_floats_are_a_setting(processes):
    settings = ("--speed", "max", "--set", "server.number_type=Float", "--out", "out")
    async with unit_client(processes.plant(TANK, *settings).endpoint, "Tank") as scada:
        level, published = scada.node("Level"), []
        for _ in range(4):
            await scada.acknowledge()
            published.append(await scada.read_whole("Level"))
        assert await level.read_data_type() == ua.NodeId(ua.ObjectIds.Float)
        assert published[0].Value.VariantType == ua.VariantType.Float
        wait_until(lambda: len(read_run(processes.folder / "out")["Tank"].time_s) == 9)
        history = await level.read_raw_history()
        assert history[2::2] == published
        start, end = published[0].SourceTimestamp, published[2].SourceTimestamp
        assert await level.read_raw_history(start, end, return_bounds=False) == history[2:6]
        assert await level.read_raw_history(end, start) == history[6:1:-1]
        assert await level.read_raw_history(end + timedelta(days=1)) == []
        details = ua.ReadRawModifiedDetails(False, start, ua.get_win_epoch(), 3, False)
        point = (await level.history_read(details)).ContinuationPoint
        assert (await level.history_read(details, point)).HistoryData.DataValues == history[5:8]
        probe = await scada.node("Outlet.Probe").read_raw_history()
        assert [each.StatusCode.name for each in probe[3:5]] == ["Bad", "Good"]


@pytest.mark.slow
def test_expectations_set_the_exit_status_and_write_junit(processes):
    expect = [{"tag": "Level", "high": 3}, {"kpi": "final_level", "low": 1.4}]
    fault = {
        "at_s": 5,
        "faults": [{"tag": "Level", "kind": "spike", "size": 0.1}, {"kind": "close"}],
    }
    scenario = tanks(processes.folder, ["Tank"], expect=expect, events=[fault])
    alone = processes.plant(scenario, "--speed", 100, "--duration", 10, "--out", "alone")
    assert "Tank: expected final_level at least 1.4, but it was 1" in alone.finish(1)
    cases = ElementTree.parse(processes.folder / "alone" / "junit.xml").findall(".//testcase")
    assert [len(case) for case in cases] == [0, 1]

    processes.run("run", scenario, "--out", "closed")
    events = [event.message for event in read_run(processes.folder / "closed")["Tank"].events]
    assert sum("took over" in message for message in events) == 2
    assert "Tags with faults" in (processes.folder / "closed" / "report.html").read_text("utf-8")
