import math

import pytest
from asyncua import ua

from tests.support.requests import item, names, node


@pytest.mark.parametrize(
    ("asked_ms", "granted_ms"),
    [(1_200_000, 1_200_000), (1e12, 3_600_000), (1, 5000), (0, 60_000), (math.nan, 60_000)],
)
def test_a_session_lasts_as_long_as_it_was_granted_after_each_request(rig, asked_ms, granted_ms):
    client = rig.connect()
    assert client.create_session(asked_ms).RevisedSessionTimeout == granted_ms
    client.ask("ActivateSession")
    for quiet_s, status in ((-0.1, "Good"), (-0.1, "Good"), (0.1, "BadSessionIdInvalid")):
        rig.clock.advance(granted_ms / 1e3 + quiet_s)
        assert client.probe() == status


def test_one_that_is_never_activated_times_out(rig):
    rig.connect().create_session()
    rig.clock.advance(31.5)
    assert len(rig.services.sessions) == 0


def test_using_one_before_it_is_activated_ends_it(rig):
    client = rig.connect()
    client.create_session()
    assert client.probe() == "BadSessionNotActivated"
    assert client.send("ActivateSession").status == "BadSessionIdInvalid"


def test_only_its_own_channel_can_first_activate_or_close_it(rig):
    owner = rig.connect()
    other = rig.connect(owner.create_session().AuthenticationToken)
    for service in ("ActivateSession", "CloseSession", "Cancel"):
        assert other.send(service).status == "BadSecureChannelIdInvalid"
    owner.ask("ActivateSession")


def test_a_refused_activation_binds_nothing_and_keeps_nothing_alive(rig):
    owner = rig.log_in(timeout_ms=10_000)
    other = rig.connect(owner.token)
    rig.clock.advance(9)
    named = ua.UserNameIdentityToken("username", "admin", b"secret")
    assert (
        other.send("ActivateSession", UserIdentityToken=named).status == "BadIdentityTokenRejected"
    )
    assert other.probe() == other.send("CloseSession").status == "BadSecureChannelIdInvalid"
    rig.clock.advance(2)
    assert owner.probe() == "BadSessionIdInvalid"


def test_it_moves_to_a_new_channel_with_its_subscriptions_but_not_its_leases(rig, client):
    client.subscribe(item("Tank.Level"))
    client.call("Tank.Loop", "Tank.Loop.Claim")
    ((_, holder),) = rig.calls
    assert client.values() == [1]
    waiting = client.send("Publish")
    client.drop()
    assert waiting.status == "BadSecureChannelClosed"
    rig.level(2.0, 3.0)
    rig.clock.advance(20)
    again = rig.connect(client.token)
    again.ask("ActivateSession")
    assert again.values() == [2, 3]
    assert not holder.connected


def test_the_old_channel_is_refused_once_a_new_one_has_the_session(rig, client):
    client.call("Tank.Loop", "Tank.Loop.Claim")
    client.ask("ActivateSession")
    assert rig.calls[0][1].connected
    rig.connect(client.token).ask("ActivateSession")
    assert client.probe() == "BadSecureChannelIdInvalid"
    assert not rig.calls[0][1].connected


def test_one_channel_can_carry_several_sessions(rig, client):
    first = client.token
    client.create_session()
    client.ask("ActivateSession")
    client.ask("CloseSession")
    assert client.probe() == "BadSessionIdInvalid"
    client.token = first
    assert client.probe() == "Good"


def test_on_a_full_server_only_a_session_without_a_client_gives_way(rig):
    clients = [rig.log_in() for _ in range(100)]
    assert rig.connect().send("CreateSession").status == "BadTooManySessions"
    clients[7].drop()
    rig.clock.advance(1)
    clients[3].probe()
    clients[3].drop()
    flooder = rig.connect()
    for _ in range(300):
        flooder.create_session()
    assert len(rig.services.sessions) == 200
    flooder.ask("ActivateSession")
    again = [rig.connect(clients[at].token).send("ActivateSession").status for at in (7, 3)]
    assert again == ["BadSessionIdInvalid", "Good"]


def test_cancel_and_close_answer_what_is_waiting(client):
    client.subscribe()
    client.publish()
    first, second = (client.send("Publish", handle=handle) for handle in (5, 6))
    assert client.ask("Cancel", RequestHandle=5).CancelCount == 1
    assert (first.status, second.status) == ("BadRequestCancelledByClient", None)
    client.ask("CloseSession")
    assert second.status == "BadSessionClosed"


@pytest.mark.parametrize(
    ("deletes", "status"), [(True, "BadSubscriptionIdInvalid"), (False, "Good")]
)
def test_closing_may_leave_the_subscriptions_to_another_session(rig, client, deletes, status):
    ids = list(client.subscribe())
    client.ask("CloseSession", DeleteSubscriptions=deletes)
    assert names(rig.log_in().ask("TransferSubscriptions", SubscriptionIds=ids)) == [status]


def test_a_response_keeps_within_what_the_session_asked_for(rig):
    client = rig.log_in(MaxResponseMessageSize=1000)
    assert client.probe() == "Good"
    many = [item("Tank.Level").ItemToMonitor] * 100
    assert client.send("Read", NodesToRead=many).status == "BadResponseTooLarge"


@pytest.mark.parametrize("service", ["AddNodes", "HistoryUpdate", "QueryFirst", "RegisterServer"])
def test_a_service_that_is_not_offered_says_so(client, service):
    assert client.send(service).status == "BadServiceUnsupported"


def test_discovery_needs_no_session_and_obeys_its_filters(rig):
    client = rig.connect()
    (endpoint,) = client.ask("GetEndpoints", EndpointUrl="opc.tcp://gateway:99").Endpoints
    assert endpoint.EndpointUrl == "opc.tcp://gateway:99"
    assert client.ask("FindServers").Servers[0].DiscoveryUrls == ["opc.tcp://here:2"]
    assert client.ask("GetEndpoints", ProfileUris=["https"]).Endpoints == []
    assert client.ask("FindServers", ServerUris=["urn:other"]).Servers == []


async def test_a_session_does_not_time_out_while_its_call_waits(rig):
    client = rig.log_in(timeout_ms=5000)
    arguments = [ua.Variant(each) for each in (1, 1, [0.5, 10.0])]
    step = ua.CallMethodRequest(node("Tank.Loop"), node("Tank.Loop.Step"), arguments)
    waiting = client.send("Call", MethodsToCall=[step], hint_ms=60_000)
    rig.clock.advance(59)
    assert waiting.status is None
    rig.clock.advance(5)
    assert (waiting.status, len(rig.services.sessions)) == ("BadTimeout", 1)
    rig.clock.advance(3)
    assert len(rig.services.sessions) == 0
