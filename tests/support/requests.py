"""OPC UA requests, spelled out. Nothing is sent that a test does not send."""

from contextlib import asynccontextmanager

from asyncua import Client, ua
from asyncua.ua.ua_binary import struct_from_binary

VALUE, NOTIFIER = ua.AttributeIds.Value, ua.AttributeIds.EventNotifier
BOTH = ua.TimestampsToReturn.Both
DISABLED, SAMPLING, REPORTING = ua.MonitoringMode


def node(name):
    """The standard's by its name, or ours by its path."""
    if isinstance(name, ua.NodeId):
        return name
    number = getattr(ua.ObjectIds, name, None)
    return ua.NodeId(name, 2) if number is None else ua.NodeId(number)


def request(service, **fields):
    made = getattr(ua, f"{service}Request")()
    for name, value in fields.items():
        setattr(getattr(made, "Parameters", made), name, value)
    return made


def results(response):
    """The part of a response that is not its header."""
    inner = getattr(response, "Parameters", response)
    return inner.Results if type(inner).__name__.startswith(_LISTS) else inner


_LISTS = (
    *("Read", "Write", "Call", "Browse", "Translate", "HistoryRead", "CreateMonitored"),
    *("ModifyMonitored", "SetMonitoring", "SetPublishing", "Transfer", "Delete"),
)


def names(outcomes):
    return [getattr(each, "StatusCode", each).name for each in outcomes]


def value_id(name, attribute=VALUE, index_range=None):
    return ua.ReadValueId(node(name), attribute, index_range)


def item(name, mode=REPORTING, attribute=VALUE, index_range=None, **parameters):
    wanted = ua.MonitoringParameters(**{"ClientHandle": 1, "QueueSize": 10} | parameters)
    return ua.MonitoredItemCreateRequest(value_id(name, attribute, index_range), mode, wanted)


def field(path, kind="BaseEventType", attribute=VALUE):
    steps = [ua.QualifiedName(name) for name in path.split("/") if path]
    return ua.SimpleAttributeOperand(node(kind), steps, attribute)


def clause(operator, *operands):
    """Anything that is not an operand already is a literal."""
    wrapped = [
        each if type(each).__name__.endswith("Operand") else ua.LiteralOperand(ua.Variant(each))
        for each in operands
    ]
    return ua.ContentFilterElement(getattr(ua.FilterOperator, str(operator), operator), wrapped)


def event_item(paths, *where, on="Server", **parameters):
    selected = [field(each) if isinstance(each, str) else each for each in paths]
    wanted = ua.EventFilter(selected, ua.ContentFilter(list(where)))
    return item(on, attribute=NOTIFIER, Filter=wanted, **parameters)


def subscription(interval_ms=100, keep_alive=5, lifetime=600, **more):
    return {
        "RequestedPublishingInterval": interval_ms,
        "RequestedMaxKeepAliveCount": keep_alive,
        "RequestedLifetimeCount": lifetime,
    } | more


def notifications(published):
    """The values and the events of a Publish's result."""
    data = published.NotificationMessage.NotificationData
    return [
        n for each in data for n in getattr(each, "MonitoredItems", getattr(each, "Events", []))
    ]


class Wire:
    """A stock client's connection, with no watchdog and no publishing of its own."""

    def __init__(self, client):
        self.client, self.protocol = client, client.uaclient.protocol

    async def ask(self, service, timeout_s=30, **fields):
        body = await self.protocol.send_request(request(service, **fields), timeout_s)
        return results(struct_from_binary(getattr(ua, f"{service}Response"), body))

    async def status(self, service, **fields):
        try:
            await self.ask(service, **fields)
        except ua.UaStatusCodeError as error:
            return ua.StatusCode(error.code).name
        return "Good"

    def pose_as(self, other):
        """Name another connection's session from now on."""
        self.protocol.authentication_token = other.protocol.authentication_token
        self.client._server_nonce = other.client._server_nonce
        self.client._policy_ids = other.client._policy_ids


@asynccontextmanager
async def wire(client, logs_in=True, **login):
    """``client`` may be an endpoint. It leaves without a goodbye."""
    client = Client(client, timeout=30) if isinstance(client, str) else client
    try:
        await client.connect_sessionless()
        if logs_in:
            await client.create_session()
            await client.activate_session(**login)
        yield Wire(client)
    finally:
        client.disconnect_socket()
