import struct
from types import SimpleNamespace

import pytest
from asyncua import ua

from opcua_nodes.services.nodes import standard
from tests.support.requests import item, names, node, value_id

MOVES = "Tank.Loop.MoveTags"


@pytest.mark.parametrize(
    ("name", "index_range", "expected"),
    [
        (MOVES, "1", ["Tank.Stirrer"]),
        (MOVES, "1:50", ["Tank.Stirrer"]),
        (MOVES, "0:1,10:11", [None, "er"]),
        (MOVES, "0:1,40:41", "BadIndexRangeNoData"),
        (MOVES, "2", "BadIndexRangeNoData"),
        ("Tank.Loop.Frame", "0,0", "BadIndexRangeNoData"),
        ("Tank.Level", "0", "BadIndexRangeNoData"),
        ("Server_ServerStatus_BuildInfo_ProductName", "0:3", "soft"),
        *((MOVES, text, "BadIndexRangeInvalid") for text in ("1:1", "2:1", "-1", " 1", "1,", "a")),
    ],
)
def test_an_index_range_reads_a_part(client, name, index_range, expected):
    (result,) = client.read(value_id(name, index_range=index_range))
    assert (result.Value.Value or result.StatusCode.name) == expected


@pytest.mark.parametrize(("timestamps", "present"), [*enumerate([(1, 0), (0, 1), (1, 1), (0, 0)])])
def test_a_read_has_the_timestamps_that_were_asked_for(client, timestamps, present):
    *values, name = client.read(
        "Tank.Level", MOVES, value_id(MOVES, 3), TimestampsToReturn=timestamps
    )
    assert {(bool(v.SourceTimestamp), bool(v.ServerTimestamp)) for v in values} == {present}
    assert name.SourceTimestamp is None


@pytest.mark.parametrize(
    ("fields", "status"),
    [
        ({"NodesToRead": []}, "BadNothingToDo"),
        ({"NodesToRead": [value_id("Tank.Level")] * 10_001}, "BadTooManyOperations"),
        ({"NodesToRead": [value_id("OpcUa_XmlSchema")] * 10_000}, "BadResponseTooLarge"),
        ({"MaxAge": -1}, "BadMaxAgeInvalid"),
        ({"TimestampsToReturn": 4}, "BadTimestampsToReturnInvalid"),
        ({"TimestampsToReturn": 77}, "BadTimestampsToReturnInvalid"),
    ],
)
def test_a_whole_read_is_refused(client, fields, status):
    assert (
        client.send("Read", **{"NodesToRead": [value_id("Tank.Level")]} | fields).status == status
    )


def test_what_is_not_there_is_neither_read_nor_written(client):
    wanted = [value_id("Tank.Nothing"), value_id("Tank"), value_id("Tank.Valve", 99)]
    writes = [
        ua.WriteValue(each.NodeId, each.AttributeId, None, ua.DataValue(0.5)) for each in wanted
    ]
    statuses = ["BadNodeIdUnknown", "BadAttributeIdInvalid", "BadAttributeIdInvalid"]
    assert (
        names(client.read(*wanted)) == names(client.ask("Write", NodesToWrite=writes)) == statuses
    )


def test_each_fault_of_a_call_has_its_status(rig, client):
    loop = "Tank.Loop"
    mistyped = client.call(loop, f"{loop}.Commit", 1, "2", [0.5, 0.5])
    assert names([mistyped, *mistyped.InputArgumentResults]) == [
        "BadTypeMismatch",
        "Good",
        "BadTypeMismatch",
        "Good",
    ]
    refused = [
        client.call("Tank.Nothing", f"{loop}.Claim"),
        client.call("Tank.Level", f"{loop}.Claim"),
        client.call("Tank", f"{loop}.Claim"),
        client.call("ConditionType", "ConditionType_Enable"),
    ]
    assert names(refused) == [
        "BadNodeIdUnknown",
        "BadNodeIdInvalid",
        "BadMethodInvalid",
        "BadNodeIdInvalid",
    ]
    assert not rig.calls


@pytest.mark.parametrize(
    ("variant", "status"),
    [
        (b"\x80" + struct.pack("<i", 2**31 - 1), "Good"),
        (b"\x8b" + struct.pack("<i", 2**31 - 1), "BadEncodingLimitsExceeded"),
        (b"\x0c" + struct.pack("<i", -9), "BadDecodingError"),
        (b"\x98\x01\x00\x00\x00" * 5000, "BadEncodingLimitsExceeded"),
        (
            b"\x98\x0a\x00\x00\x00" + (b"\x98\xff\xff\x00\x00" + bytes(65535)) * 10,
            "BadEncodingLimitsExceeded",
        ),
        (b"\x3f", "BadDecodingError"),
    ],
    ids=["no type", "long", "negative length", "deep", "many", "unknown type"],
)
def test_a_few_bytes_cannot_ask_for_much_work(client, variant, status):
    write = ua.WriteValue(node("Tank.Valve"), 13, None, ua.DataValue(StatusCode=None))
    assert (
        client.send("Write", client.encode("Write", NodesToWrite=[write])[:-1] + variant).status
        == status
    )


def below(nodes, parent):
    for child in nodes.children(parent, "Aggregates", "Organizes"):
        yield child
        yield from below(nodes, child.NodeId)


def test_no_variable_is_good_and_null_and_each_has_its_declared_type(rig, client):
    nodes = rig.services.nodes
    variables = [
        r.NodeId
        for r in below(nodes, standard("ObjectsFolder"))
        if r.NodeClass == ua.NodeClass.Variable
    ]
    assert len(variables) > 200
    for node_id, value in zip(variables, client.read(*map(value_id, variables)), strict=True):
        if value.StatusCode.is_good():
            assert value.Value.VariantType == nodes.variant_type(node_id), node_id
            assert value.Value.is_array == (nodes.attribute(node_id, "ValueRank") >= 0), node_id


def test_every_instance_has_what_its_type_makes_mandatory(rig):
    nodes = rig.services.nodes

    def declared(type_id):
        yield from nodes.children(type_id, "Aggregates")
        for each in nodes.references(type_id):
            if each.ReferenceTypeId == standard("HasSubtype") and not each.IsForward:
                yield from declared(each.NodeId)

    def is_mandatory(declaration):
        rules = nodes.children(declaration.NodeId, "HasModellingRule")
        return any(each.NodeId == standard("ModellingRule_Mandatory") for each in rules)

    for instance in below(nodes, standard("ObjectsFolder")):
        present = [child.BrowseName for child in nodes.children(instance.NodeId, "Aggregates")]
        for kind in nodes.children(instance.NodeId, "HasTypeDefinition"):
            for needed in filter(is_mandatory, declared(kind.NodeId)):
                assert needed.BrowseName in present, instance.NodeId


def test_the_diagnostics_count_sessions(rig, client):
    rig.log_in()
    name = "Server_ServerDiagnostics_ServerDiagnosticsSummary"
    whole, part = (each.Value.Value for each in client.read(name, f"{name}_CurrentSessionCount"))
    assert whole.CurrentSessionCount == part == 2


@pytest.mark.parametrize(("each_takes_s", "done"), [(1e-4, 500), (0.01, 52), (60, 20)])
def test_costly_writes_are_cut_short_and_cheap_ones_are_not(
    rig, client, monkeypatch, each_takes_s, done
):
    clock = SimpleNamespace(thread_time=lambda: len(rig.calls) * each_takes_s)
    monkeypatch.setattr("opcua_nodes.services.allowance.time", clock)
    write = ua.WriteValue(node("Tank.Valve"), ua.AttributeIds.Value, Value=ua.DataValue(0.5))
    statuses = names(client.ask("Write", NodesToWrite=[write] * 500))
    assert statuses == ["Good"] * done + ["BadTooManyOperations"] * (500 - done)


def test_calls_stop_once_their_outputs_cannot_be_sent(rig):
    client = rig.log_in(MaxResponseMessageSize=10_000)
    subscription_id, *_ = client.subscribe(*[item("Tank.Level")] * 100)
    method = node("Server_GetMonitoredItems")
    listing = ua.CallMethodRequest(node("Server"), method, [ua.Variant(subscription_id)])
    release = ua.CallMethodRequest(node("Tank.Loop"), node("Tank.Loop.Release"))
    answer = client.send("Call", MethodsToCall=[*[listing] * 20, release])
    assert (answer.status, rig.calls) == ("BadResponseTooLarge", [])


def test_a_tag_that_no_one_watched_reads_as_its_last_scan_left_it(rig, client):
    rig.unit.publish([("Level", 1.25, 0), ("Valve", 0.25, 0)], 1e9)
    rig.unit.publish([("Level", 1.5, 1)], 1e9 + 0.5)
    for _ in range(2):
        values = client.read("Tank.Level", "Tank.Valve", TimestampsToReturn=2)
        found = [(v.Value.Value, v.StatusCode.name, v.SourceTimestamp.timestamp()) for v in values]
        assert found == [(1.5, "Uncertain", 1e9 + 0.5), (0.25, "Good", 1e9)]
