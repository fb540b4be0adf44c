import math
from datetime import UTC, datetime

import pytest
from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import struct_from_binary
from hypothesis import given
from hypothesis import strategies as st

from opcua_nodes.protocol import Frame
from opcua_nodes.services.values import Stamp, encode_value
from tests.support.requests import DISABLED, NOTIFIER, REPORTING, SAMPLING, event_item, item, names

TRIGGERS = ua.DataChangeTrigger


def deadband(kind, size, trigger=TRIGGERS.StatusValue):
    return ua.DataChangeFilter(trigger, kind, size)


def with_overflow(notifications):
    return [
        (each.Value.Value.Value, each.Value.StatusCode.value == 0x480) for each in notifications
    ]


def set_mode(client, made, mode, *ids):
    return client.ask(
        "SetMonitoringMode", SubscriptionId=made, MonitoringMode=mode, MonitoredItemIds=list(ids)
    )


@given(
    st.sampled_from([ua.VariantType.Double, ua.VariantType.Float]),
    st.floats(),
    st.integers(0, 2),
    st.datetimes(datetime(2000, 1, 1), datetime(2100, 1, 1), timezones=st.just(UTC)),
    st.integers(0, 3),
)
def test_the_quick_encoding_decodes_as_asyncuas_own(kind, value, quality, moment, timestamps):
    reading = Stamp(kind, moment.timestamp()).reading(value, quality)
    stock = ua.DataValue(reading.Value, reading.StatusCode, moment, moment)
    ours, theirs = (
        struct_from_binary(ua.DataValue, Buffer(encode_value(each, timestamps)))
        for each in (reading, stock)
    )
    assert ours == theirs
    assert (ours.SourceTimestamp, ours.ServerTimestamp) == [
        (moment, None),
        (None, moment),
        (moment, moment),
        (None, None),
    ][timestamps]


@pytest.mark.parametrize(
    ("size", "discards_oldest", "kept"),
    [
        (0, False, [(5, False)]),
        (1, True, [(5, False)]),
        (3, True, [(3, True), (4, False), (5, False)]),
        (3, False, [(1, False), (2, False), (5, True)]),
        (5, False, [(value, False) for value in range(1, 6)]),
    ],
)
@pytest.mark.parametrize("is_shrunk_later", [False, True])
def test_a_full_queue_discards_as_asked(rig, client, size, discards_oldest, kept, is_shrunk_later):
    wanted = item("Tank.Level", QueueSize=size, DiscardOldest=discards_oldest)
    made, item_id = client.subscribe(item("Tank.Level") if is_shrunk_later else wanted)
    rig.level(2.0, 3.0, 4.0, 5.0)
    change = ua.MonitoredItemModifyRequest(item_id, wanted.RequestedParameters)
    (result,) = client.ask("ModifyMonitoredItems", SubscriptionId=made, ItemsToModify=[change])
    assert result.RevisedQueueSize == max(size, 1)
    assert with_overflow(client.drain()) == kept


@pytest.mark.parametrize(
    ("asked_ms", "revised_ms"), [(0, 0), (33.3, 33.3), (-1, 100), (math.nan, 100), (1e12, 3.6e6)]
)
def test_the_sampling_interval_is_revised(client, asked_ms, revised_ms):
    (result,) = client.monitor(
        client.subscribe()[0], item("Tank.Level", SamplingInterval=asked_ms, QueueSize=10**6)
    )
    assert (result.RevisedSamplingInterval, result.RevisedQueueSize) == (revised_ms, 100)


def test_samples_keep_their_distance_and_the_last_change_is_not_lost(rig, client):
    client.subscribe(item("Tank.Level", SamplingInterval=2500))
    for value in range(2, 9):
        rig.clock.advance(0.9)
        rig.level(float(value))
    rig.clock.advance(5)
    assert client.values() == [1, 3, 6, 8]


@pytest.mark.parametrize(
    ("wanted", "reported"),
    [
        (None, [1, 1.3, 1.6, 1.9, 1.9, None]),
        (deadband(1, 0.5), [1, 1.6, 1.9, None]),
        (deadband(2, 20), [1, 1.9, 1.9, None]),
        (deadband(0, 0, TRIGGERS.Status), [1, 1.9, None]),
        (deadband(0, 0, TRIGGERS.StatusValueTimestamp), [1, 1.3, 1.3, 1.6, 1.9, 1.9, None]),
    ],
)
def test_a_filter_thins_a_ramp_but_never_hides_a_change_of_quality(rig, client, wanted, reported):
    client.subscribe(item("Tank.Level", Filter=wanted))
    for wall_s, reading in enumerate([(1.3, 0), (1.3, 0), (1.6, 0), (1.9, 0), (1.9, 1), (1.9, 2)]):
        rig.unit.publish([("Level", *reading)], wall_s)
    assert client.values() == reported


def test_an_element_of_an_array_reports_only_its_own_changes_and_nan_once(rig, client):
    def publish(*values):
        rig.unit.publish_frame(Frame(1, 1, 0.0, [*values, 0, 0, 0], [0] * 5))

    publish(1, 5)
    client.subscribe(item("Tank.Loop.Frame", index_range="3"))
    for values in ((1, 6), (2, 6), (math.nan, 6), (float("nan"), 7)):
        publish(*values)
    assert str(client.values()) == "[[1.0], [2.0], [nan]]"


@pytest.mark.parametrize(
    ("wanted", "status"),
    [
        (item("Tank.Nothing"), "BadNodeIdUnknown"),
        (item("Tank"), "BadAttributeIdInvalid"),
        (item("Tank.Level", mode=7), "BadMonitoringModeInvalid"),
        (item("Tank.Level", index_range="0"), "BadIndexRangeNoData"),
        (item("Tank.Loop.Frame", index_range="3:2"), "BadIndexRangeInvalid"),
        (item("Tank.Level", Filter=deadband(2, 101)), "BadDeadbandFilterInvalid"),
        (item("Tank.Level", Filter=deadband(1, -1)), "BadDeadbandFilterInvalid"),
        (item("Tank.Level", Filter=deadband(3, 1)), "BadDeadbandFilterInvalid"),
        (item("Tank.Level", Filter=deadband(0, 0, 9)), "BadMonitoredItemFilterInvalid"),
        (item("Tank.Level", Filter=ua.AggregateFilter()), "BadMonitoredItemFilterUnsupported"),
        (item("Tank.Level", Filter=ua.EventFilter()), "BadFilterNotAllowed"),
        (item("Tank.Level", attribute=4, Filter=deadband(0, 0)), "BadFilterNotAllowed"),
        (item("Tank.Loop.Owner", Filter=deadband(1, 1)), "BadFilterNotAllowed"),
        (item("Tank.Loop.SimTime", Filter=deadband(2, 1)), "BadMonitoredItemFilterUnsupported"),
        (item("Tank", attribute=NOTIFIER), "BadMonitoredItemFilterInvalid"),
        (event_item(["Message"], on="Tank.Loop"), "BadNotReadable"),
    ],
)
def test_an_item_that_could_never_work_is_refused_alone(client, wanted, status):
    assert names(client.monitor(client.subscribe()[0], wanted, item("Tank.Level"))) == [
        status,
        "Good",
    ]
    assert client.values() == [1]


def test_a_refused_change_leaves_an_item_as_it_was(rig, client):
    made, item_id = client.subscribe(item("Tank.Level"))
    wrong = ua.MonitoringParameters(9, 0, deadband(2, 500), 1)
    changes = [ua.MonitoredItemModifyRequest(each, wrong) for each in (item_id, 99)]
    results = client.ask("ModifyMonitoredItems", SubscriptionId=made, ItemsToModify=changes)
    assert names(results) == ["BadDeadbandFilterInvalid", "BadMonitoredItemIdInvalid"]
    rig.level(2.0)
    assert [each.ClientHandle for each in client.drain()] == [1, 1]


def test_sampling_queues_disabling_forgets_and_enabling_reports(rig, client):
    made, item_id = client.subscribe(item("Tank.Level", SAMPLING))
    rig.level(2.0)
    assert client.values() == []
    set_mode(client, made, REPORTING, item_id)
    assert client.values() == [1, 2]
    rig.level(3.0)
    set_mode(client, made, DISABLED, item_id)
    assert client.values() == []
    set_mode(client, made, REPORTING, item_id)
    assert client.values() == [3]


def test_a_trigger_releases_what_has_been_sampled_so_far(rig, client):
    made, level, valve = client.subscribe(
        item("Tank.Level", SAMPLING), item("Tank.Valve", SAMPLING)
    )
    link = {"SubscriptionId": made, "TriggeringItemId": valve}
    result = client.ask("SetTriggering", **link, LinksToAdd=[level, 99], LinksToRemove=[level])
    assert names(result.RemoveResults + result.AddResults) == [
        "BadMonitoredItemIdInvalid",
        "Good",
        "BadMonitoredItemIdInvalid",
    ]
    rig.level(2.0)
    assert client.values() == []
    rig.level(0.123, name="Valve")
    rig.level(3.0)
    assert client.values() == [1, 2]
    assert names(
        client.ask("DeleteMonitoredItems", SubscriptionId=made, MonitoredItemIds=[level] * 2)
    ) == ["Good", "BadMonitoredItemIdInvalid"]
    rig.level(0.321, name="Valve")
    assert client.values() == []


def test_only_the_timestamps_that_were_asked_for_come(client):
    client.monitor(
        client.subscribe()[0], item("Tank.Level"), timestamps=ua.TimestampsToReturn.Server
    )
    (value,) = (each.Value for each in client.drain())
    assert (value.SourceTimestamp, bool(value.ServerTimestamp)) == (None, True)


def test_the_servers_clock_can_be_watched(rig, client):
    client.subscribe(item("Server_ServerStatus_CurrentTime"))
    rig.clock.advance(3)
    assert len(set(client.values())) >= 4


def test_a_client_can_list_its_items_and_have_their_values_again(rig, client):
    made, item_id = client.subscribe(item("Tank.Level", ClientHandle=8))
    client.drain()
    listed = client.call("Server", "Server_GetMonitoredItems", made).OutputArguments
    assert [each.Value for each in listed] == [[item_id], [8]]
    client.call("Server", "Server_ResendData", made)
    assert client.values() == [1]
    refused = [rig.log_in().call("Server", "Server_ResendData", each) for each in (made, 0)]
    assert names(refused) == ["BadUserAccessDenied", "BadSubscriptionIdInvalid"]


def test_a_subscription_takes_only_so_many_items(client):
    results = client.monitor(client.subscribe()[0], *[item("Tank.Level", DISABLED)] * 2001)
    assert names(results[-2:]) == ["Good", "BadTooManyMonitoredItems"]
