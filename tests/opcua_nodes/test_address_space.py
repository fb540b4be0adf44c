"""What a stock client sees, and what it may and may not write."""

import math

import pytest
from asyncua import Client, ua

from tests.support.clients import double, unit_client

TYPES = ua.VariantType


async def test_a_tag_is_an_analog_item_with_unit_range_and_description(tank):
    async with unit_client(*tank) as plc:
        assert await plc.client.get_namespace_index("urn:softplant") == 2
        path = [f"2:{plc.unit}", "2:Outlet", "2:Probe"]
        probe = await plc.client.nodes.objects.get_child(path)
        assert probe == plc.node("Outlet.Probe")
        assert await probe.read_type_definition() == ua.NodeId(ua.ObjectIds.AnalogItemType)
        assert await probe.read_data_type() == ua.NodeId(ua.ObjectIds.Double)
        assert await probe.read_value_rank() == ua.ValueRank.Scalar
        assert (await probe.read_description()).Text == "Outlet temperature"
        assert await (await probe.get_child("0:EURange")).read_value() == ua.Range(0, 400)
        units = await (await probe.get_child("0:EngineeringUnits")).read_value()
        assert (units.DisplayName.Text, units.UnitId) == ("K", 4932940)
        assert await plc.node("Loop.Frame").read_value_rank() == ua.ValueRank.OneDimension


async def test_a_scan_has_one_timestamp_and_shows_quality(tank):
    async with unit_client(*tank) as plc:
        assert (await plc.read_whole("Outlet.Probe")).StatusCode.is_bad()
        assert (await plc.read("Loop.Frame"))[-5:] == [0, 2, 0, 0, 0]
        await plc.acknowledge()
        frame = await plc.acknowledge()
        level, probe = [await plc.read_whole(name) for name in ("Level", "Outlet.Probe")]
        assert probe.StatusCode.is_good()
        assert level.Value.Value == frame["Level"]
        assert level.SourceTimestamp == probe.SourceTimestamp == probe.ServerTimestamp is not None
        assert await plc.read("Loop.SimTime") == frame["time_s"] == 2


async def test_the_frame_holds_no_truth(tank):
    async with unit_client(*tank) as plc:
        assert await plc.read("Truth.Volume") == 3
        assert list(await plc.frame())[3:] == [
            *("Level", "Outlet.Probe", "Valve", "Stirrer", "Targets.Level")
        ]


@pytest.mark.parametrize(
    ("value", "fields", "status"),
    [
        (math.nan, {}, "BadOutOfRange"),
        (math.inf, {}, "BadOutOfRange"),
        (1.001, {}, "BadOutOfRange"),
        (-1e-9, {}, "BadOutOfRange"),
        ([0.4, 0.4], {}, "BadTypeMismatch"),
        ("0.4", {}, "BadTypeMismatch"),
        (True, {}, "BadTypeMismatch"),
        (None, {}, "BadTypeMismatch"),
        (0.4, {"IndexRange": "0"}, "BadWriteNotSupported"),
        (ua.DataValue(double(0.4), ua.StatusCode(ua.StatusCodes.Bad)), {}, "BadWriteNotSupported"),
        (0.4, {"AttributeId": ua.AttributeIds.Description}, "BadNotWritable"),
    ],
)
async def test_a_bad_item_is_refused_alone_and_changes_nothing(tank, value, fields, status):
    async with unit_client(*tank) as plc:
        items = plc.item("Valve", value, **fields), plc.item("Stirrer", 20.0)
        assert await plc.write_items(*items) == [status, "Good"]
        frame = await plc.acknowledge()
        assert (frame["Valve"], await plc.read("Valve"), frame["Stirrer"]) == (0.5, 0.5, 20)


async def test_only_actuators_set_points_and_ack_are_writable(tank):
    async with unit_client(*tank) as plc:
        for name in ("Level", "Truth.Volume", "Estimate.Volume", "Loop.SimTime", "Valve.EURange"):
            assert await plc.write(name, 1.0) == "BadNotWritable"
        assert await plc.write("Nothing", 1.0) == "BadNodeIdUnknown"
        assert await plc.write("Targets.Level", 0.7) == "Good"
        assert (await plc.acknowledge())["Targets.Level"] == 0.7


@pytest.mark.parametrize("kind", [TYPES.Float, TYPES.Int16, TYPES.UInt32, TYPES.Byte])
@pytest.mark.parametrize("value", [42, [42]])
async def test_a_plcs_real_or_int_is_converted_and_so_is_an_array_of_one(tank, kind, value):
    async with unit_client(*tank) as plc:
        assert await plc.write("Stirrer", ua.Variant(value, kind)) == "Good"
        assert (await plc.read_whole("Stirrer")).Value == double(42.0)


async def test_admin_is_refused_and_no_one_can_change_nodes(tank):
    admin = Client(tank[0])
    admin.set_user("admin")
    admin.set_password("anything")
    with pytest.raises(ua.uaerrors.BadIdentityTokenRejected):
        await admin.connect()
    async with unit_client(*tank) as plc:
        with pytest.raises(ua.uaerrors.BadServiceUnsupported):
            await plc.client.nodes.objects.add_variable(2, "Mine", 1.0)
        with pytest.raises(ua.uaerrors.BadServiceUnsupported):
            await plc.client.delete_nodes([plc.node("Level")])
