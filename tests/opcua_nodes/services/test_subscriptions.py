import math

import pytest
from asyncua import ua

from tests.support.requests import item, names, notifications, subscription


def numbers(answers):
    return [each.value.NotificationMessage.SequenceNumber for each in answers]


def status_change(answer):
    (change,) = answer.value.NotificationMessage.NotificationData
    return change.Status.name


@pytest.mark.parametrize(
    ("asked", "revised"),
    [
        ((100, 5, 600), (100, 600, 5)),
        ((100, 0, 0), (100, 3, 1)),
        ((100, 10, 12), (100, 30, 10)),
        ((0, 0, 0), (5, 6000, 10)),
        ((math.nan, 20, 10_000), (5, 10_000, 20)),
        ((5000, 100, 1000), (5000, 1000, 9)),
        ((math.inf, 2**32 - 1, 2**32 - 1), (45_000, 240, 1)),
    ],
)
def test_parameters_are_revised_alike_on_creating_and_modifying(rig, asked, revised):
    client = rig.log_in(timeout_ms=60_000)
    made = client.ask("CreateSubscription", **subscription(*asked))
    changed = client.ask(
        "ModifySubscription", SubscriptionId=client.subscribe()[0], **subscription(*asked)
    )
    for result in (made, changed):
        counts = result.RevisedLifetimeCount, result.RevisedMaxKeepAliveCount
        assert (result.RevisedPublishingInterval, *counts) == revised


def test_messages_and_keep_alives_come_at_the_ends_of_cycles(rig, client):
    began_s = rig.clock.now
    client.subscribe(
        item("Tank.Level", ua.MonitoringMode.Sampling),
        item("Tank.Valve"),
        interval_ms=1000,
        keep_alive=3,
    )
    answers = [client.send("Publish") for _ in range(4)]
    rig.clock.advance(5.2)
    rig.level(0.1, 0.2, name="Valve")
    rig.clock.advance(10)
    assert [each.at_s - began_s for each in answers] == pytest.approx([1, 4, 6, 9])
    assert [len(notifications(each.value)) for each in answers] == [1, 0, 2, 0]
    assert numbers(answers) == [1, 2, 2, 3]


def test_a_subscription_with_nothing_to_say_speaks_after_its_first_cycle(rig, client):
    began_s = rig.clock.now
    client.subscribe(interval_ms=1000, keep_alive=50)
    assert client.publish().at_s - began_s == pytest.approx(1)


def test_at_the_fastest_interval_a_whole_scan_goes_at_once(rig, client):
    client.subscribe(item("Tank.Level"), item("Tank.Valve"), interval_ms=0)
    client.drain()
    answer, changed_s = client.send("Publish"), rig.clock.now
    rig.unit.publish([("Level", 2.0, 0), ("Valve", 0.77, 0)])
    rig.clock.advance()
    assert (len(notifications(answer.value)), answer.at_s) == (2, changed_s)


def test_a_shorter_interval_counts_at_once(rig, client):
    made, _ = client.subscribe(item("Tank.Level"), interval_ms=60_000)
    client.ask("ModifySubscription", SubscriptionId=made, **subscription(100))
    began_s = rig.clock.now
    assert client.publish().at_s - began_s == pytest.approx(0.1)


def test_keep_alives_alone_keep_a_session_alive(rig):
    client = rig.log_in(timeout_ms=10_000)
    client.subscribe(interval_ms=1000, keep_alive=500)
    assert [client.publish().status for _ in range(5)] == ["Good"] * 5


def test_while_publishing_is_off_values_queue_and_keep_alives_go_on(rig, client):
    made, _ = client.subscribe(item("Tank.Level"), PublishingEnabled=False)
    rig.level(2.0)
    assert client.values() == client.values() == []
    results = client.ask("SetPublishingMode", PublishingEnabled=True, SubscriptionIds=[made, 0])
    assert names(results) == ["Good", "BadSubscriptionIdInvalid"]
    assert client.values() == [1, 2]


def test_what_does_not_fit_in_one_message_follows_at_once(rig, client):
    client.subscribe(item("Tank.Level"), MaxNotificationsPerPublish=2)
    rig.level(2.0, 3.0, 4.0, 5.0)
    answers = [client.publish(), client.send("Publish"), client.send("Publish")]
    assert [len(notifications(each.value)) for each in answers] == [2, 2, 1]
    assert [each.value.MoreNotifications for each in answers] == [True, True, False]


def test_messages_are_split_to_suit_a_small_client(rig):
    client = rig.log_in(MaxResponseMessageSize=2000)
    made = client.subscribe()[0]
    for _ in range(10):
        client.monitor(made, *[item("Tank.Level")] * 30)
    assert client.values() == [1] * 300


def test_priority_goes_first_and_equals_take_turns(rig, client):
    each_its_own = {"MaxNotificationsPerPublish": 1}
    low, high, equal = (
        client.subscribe(item("Tank.Level"), Priority=p, **each_its_own)[0] for p in (1, 9, 9)
    )
    rig.level(2.0)
    rig.clock.advance(0.2)
    order = []
    for _ in range(6):
        order.append(client.ask("Publish").SubscriptionId)
        rig.clock.advance(0.001)
    assert order == [high, equal, high, equal, low, low]


def test_a_message_can_be_had_again_until_it_is_acknowledged(rig, client):
    made, _ = client.subscribe(item("Tank.Level"))
    first = client.publish().value
    again = client.ask("Republish", SubscriptionId=made, RetransmitSequenceNumber=1)
    assert again.NotificationMessage == first.NotificationMessage
    received = [ua.SubscriptionAcknowledgement(*pair) for pair in ((made, 1), (made, 1), (0, 1))]
    second = client.publish(SubscriptionAcknowledgements=received).value
    assert names(second.Results) == ["Good", "BadSequenceNumberUnknown", "BadSubscriptionIdInvalid"]
    assert (first.AvailableSequenceNumbers, second.AvailableSequenceNumbers) == ([1], [])
    gone = client.send("Republish", SubscriptionId=made, RetransmitSequenceNumber=1)
    assert gone.status == "BadMessageNotAvailable"


def test_a_client_that_never_acknowledges_holds_only_the_latest_messages(rig, client):
    client.subscribe(item("Tank.Level"))
    for value in range(150):
        rig.level(float(value))
        kept = client.publish().value.AvailableSequenceNumbers
    assert kept == list(range(51, 151))


def test_it_ends_after_its_lifetime_unless_it_is_used(rig, client):
    made, _ = client.subscribe(item("Tank.Level"), interval_ms=1000, keep_alive=1, lifetime=10)
    rig.clock.advance(9.5)
    client.ask("SetPublishingMode", PublishingEnabled=True, SubscriptionIds=[made])
    rig.clock.advance(9.5)
    assert made in rig.services.subscriptions
    rig.clock.advance(1)
    assert status_change(client.send("Publish")) == "BadTimeout"
    assert client.send("Publish").status == "BadNoSubscription"
    assert not rig.services.nodes.slot(ua.NodeId("Tank.Level", 2)).datachange_callbacks


def test_waiting_requests_are_limited_time_out_and_go_with_the_last_subscription(rig, client):
    ids = list(client.subscribe(interval_ms=1000))
    answers = [client.send("Publish", hint_ms=500 * (at == 1)) for at in range(41)]
    rig.clock.advance(1)
    client.ask("DeleteSubscriptions", SubscriptionIds=ids)
    statuses = ["BadTooManyPublishRequests", "BadTimeout", "Good", *["BadNoSubscription"] * 38]
    assert [each.status for each in answers] == statuses


@pytest.mark.parametrize(("sends_values", "first_values"), [(True, [1]), (False, [])])
def test_a_transfer_takes_all_along_and_tells_the_old_session(
    rig, client, sends_values, first_values
):
    made, _ = client.subscribe(item("Tank.Level"))
    client.publish()
    waiting, heir = client.send("Publish"), rig.log_in()
    (result,) = heir.ask(
        "TransferSubscriptions", SubscriptionIds=[made], SendInitialValues=sends_values
    )
    assert result.AvailableSequenceNumbers == [1]
    assert status_change(waiting) == "GoodSubscriptionTransferred"
    assert heir.values() == first_values
    rig.level(2.0)
    assert heir.values() == [2]
    assert names(client.ask("DeleteSubscriptions", SubscriptionIds=[made])) == [
        "BadSubscriptionIdInvalid"
    ]


def test_it_outlives_a_session_that_times_out_but_not_for_a_stranger(rig):
    ids = [rig.log_in(timeout_ms=5000).subscribe(item("Tank.Level"))[0]]
    rig.clock.advance(10)
    rig.level(2.0)
    stranger, heir = rig.log_in(uri="urn:other"), rig.log_in()
    assert names(stranger.ask("TransferSubscriptions", SubscriptionIds=ids)) == [
        "BadUserAccessDenied"
    ]
    heir.ask("TransferSubscriptions", SubscriptionIds=ids)
    assert heir.values() == [1, 2]


def test_on_a_full_server_an_abandoned_subscription_gives_way(rig, client):
    others = [rig.log_in() for _ in range(10)]
    for other in others:
        for _ in range(20):
            other.subscribe()
    for refused in (client, others[0]):
        assert refused.send("CreateSubscription").status == "BadTooManySubscriptions"
    others[3].drop()
    assert client.send("CreateSubscription").status == "Good"
    assert len(list(rig.services.subscriptions)) == 200
