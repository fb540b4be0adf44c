"""A secure server and its limits, met by clients that are misconfigured or greedy."""

import socket
import stat
from contextlib import AsyncExitStack

import pytest
from asyncua import Client, ua

from opcua_nodes.client.connection import DeniedError, connect
from opcua_nodes.endpoint import Endpoint
from opcua_nodes.security import Credentials, SecurityFolder, certificates
from runtime import read_run
from tests.support.clients import Notifications, UnitClient, unit_client
from tests.support.processes import TANK, wait_until

PASSWORD = "correct horse"


@pytest.fixture(scope="module")
def secure(module_processes):
    folder = SecurityFolder(module_processes.folder / "pki")
    folder.set_user("anna", "operator", PASSWORD)
    folder.set_user("victor", "viewer", PASSWORD)
    plant = module_processes.plant(TANK, "--speed", "max", "--security", "pki", "--out", "out")
    return plant, Endpoint.parse(plant.endpoint), folder


@pytest.fixture
def known_client(secure, tmp_path):
    """A client's folder, with trust both ways."""
    client, server = SecurityFolder(tmp_path / "client"), secure[2]
    client.own("client")
    server.trust(str(client.path / "own" / "client.der"), None)
    client.trust(str(server.path / "own" / "server.der"), None)
    return client


def test_certificates_name_the_host_and_keys_are_private(secure):
    folder = secure[2]
    certificate, _ = folder.own("server")
    for host in (socket.gethostname(), "localhost", "127.0.0.1"):
        assert certificates.names_host(certificate, host)
    for name in ("own/server.pem", "own/client.pem", "access.json"):
        assert stat.S_IMODE((folder.path / name).stat().st_mode) == 0o600


async def test_an_unsecured_channel_gets_no_session(secure):
    client = Client(str(secure[1]))
    offered = await client.connect_and_get_server_endpoints()
    assert [each.SecurityMode for each in offered] == [ua.MessageSecurityMode.SignAndEncrypt] * 3
    with pytest.raises(DeniedError, match="needs security"):
        async with connect(secure[1]):
            pass
    # A client that goes ahead although no endpoint offers it.
    await client.connect_sessionless()
    try:
        await client.uaclient.create_session(ua.CreateSessionParameters())
        with pytest.raises(ua.uaerrors.BadSecurityPolicyRejected):
            await client.uaclient.activate_session(ua.ActivateSessionParameters())
        with pytest.raises(ua.UaStatusCodeError):
            await client.get_node("ns=2;s=Tank.Level").read_value()
    finally:
        client.disconnect_socket()


@pytest.mark.parametrize(
    ("user", "password"), [("anna", "wrong horse"), ("admin", PASSWORD), ("anna", ""), (None, "")]
)
async def test_a_wrong_login_is_refused(secure, known_client, user, password):
    with pytest.raises(DeniedError, match="refused this client's login"):
        async with connect(secure[1], Credentials(known_client, user, password)):
            pass


async def test_a_viewer_can_only_look_and_an_operator_is_recorded(secure, known_client):
    _, endpoint, folder = secure
    async with connect(endpoint, Credentials(known_client, "victor", PASSWORD)) as client:
        viewer = UnitClient(client, "Tank")
        assert await viewer.read("Stirrer") == 10
        for name in ("Stirrer", "Targets.Level", "Loop.Ack"):
            assert await viewer.write(name, 1.0) == "BadUserAccessDenied"
        for method in ("Claim", "Pause", "Reset"):
            assert await viewer.call(method) == "BadUserAccessDenied"
    async with connect(endpoint, Credentials(known_client, "anna", PASSWORD)) as client:
        operator = UnitClient(client, "Tank")
        assert await operator.write("Stirrer", 33.0) == await operator.call("ClearFaults") == "Good"

    def audit():
        events = read_run(folder.path.parent / "out")["Tank"].events
        return [e.message.partition(" at ")[0] for e in events if e.kind in ("write", "call")]

    wait_until(lambda: audit() == ["Stirrer = 33 by anna", "ClearFaults by anna"], audit)
    files = [path for path in folder.path.parent.rglob("*") if path.is_file()]
    assert not any(b"horse" in path.read_bytes() for path in files)


@pytest.mark.slow
def test_each_side_must_be_told_to_trust_the_other(secure, processes):
    plant, endpoint, folder = secure
    control = ("control", TANK, "--endpoint", endpoint, "--security", "mine")
    remedy = processes.run(*control, status=2).partition("accept it: softplant ")[2]
    assert "Trusting 'softplant server" in processes.run(*remedy.split())
    assert "certificate (BadCertificateUntrusted)" in processes.run(*control, status=2)
    thumbprint = plant.wait_for(r"softplant security trust pki (\w+)")[1]
    assert thumbprint in processes.run("security", "list", folder.path).partition("rejected")[2]
    processes.run("security", "trust", folder.path, thumbprint)
    controller = processes.start(*control, "--user", "anna", SOFTPLANT_PASSWORD=PASSWORD)
    plant.wait_for("tank:Integral took over from anna at")
    controller.stop()
    processes.run("security", "distrust", folder.path, thumbprint)
    assert "BadCertificateUntrusted" in processes.run(*control, status=2)


@pytest.mark.slow
def test_a_secure_run_needs_no_set_up(processes):
    assert "took over from softplant client on" in processes.run("run", TANK, "--security", "pki")


@pytest.mark.parametrize(
    ("more", "complaint"),
    [
        ((), "give --security DIR"),
        (("--security", "pki", "--modbus-port", 0), "Modbus has no login"),
    ],
)
def test_listening_beyond_this_machine_needs_security(processes, more, complaint):
    assert complaint in processes.run(
        "plant", TANK, "--endpoint", "opc.tcp://0.0.0.0:0", *more, status=2
    )


@pytest.mark.slow
async def test_subscriptions_are_limited_and_private(tank):
    async with unit_client(*tank) as greedy, unit_client(*tank) as other:
        made = [await greedy.client.create_subscription(500, Notifications()) for _ in range(20)]
        with pytest.raises(ua.uaerrors.BadTooManySubscriptions):
            await greedy.client.create_subscription(500, Notifications())
        request = ua.DeleteSubscriptionsRequest()
        request.Parameters.SubscriptionIds = [made[0].subscription_id]
        await other.client.uaclient.protocol.send_request(request)
        assert await made[0].subscribe_data_change(greedy.node("Level"))
        with pytest.raises(ua.uaerrors.BadTooManyOperations):
            await other.client.read_values([other.node("Level")] * 10_001)


async def test_sessions_and_messages_are_limited(tank):
    async with AsyncExitStack() as stack:
        for _ in range(100):
            await stack.enter_async_context(unit_client(*tank))
        with pytest.raises(ua.uaerrors.BadTooManySessions):
            await stack.enter_async_context(unit_client(*tank))
    endpoint = Endpoint.parse(tank[0])
    with socket.create_connection((endpoint.host, endpoint.port), timeout=20) as connection:
        connection.sendall(b"HELF" + (2**30).to_bytes(4, "little"))
        assert connection.recv(1) == b""
