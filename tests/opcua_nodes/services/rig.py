"""The services with no socket, a clock that is turned by hand, and the test tank's nodes."""

import asyncio
import heapq
from itertools import count
from types import SimpleNamespace

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.crypto.security_policies import SecurityPolicyNone
from asyncua.ua.ua_binary import nodeid_from_binary, struct_from_binary, struct_to_binary

from opcua_nodes.server.address_space import AddressSpace
from opcua_nodes.server.conditions import Conditions
from opcua_nodes.server.standard_methods import add_standard_methods
from opcua_nodes.server.unit_nodes import UnitNodes
from opcua_nodes.services.dispatch import Services
from opcua_nodes.services.request import Channel
from opcua_nodes.services.status import CODES
from tests.support import requests
from tests.support.tank import Tank


class HandClock:
    def __init__(self):
        self.now, self._calls, self._order = 0.0, [], count()

    def time(self):
        return self.now

    def call_at(self, when, callback):
        call = [when, next(self._order), callback]
        heapq.heappush(self._calls, call)
        return SimpleNamespace(cancel=lambda: call.__setitem__(2, None))

    def advance(self, seconds=0.0):
        end = self.now + seconds + 1e-9
        while self._calls and self._calls[0][0] <= end:
            when, _, callback = heapq.heappop(self._calls)
            self.now = max(self.now, when)
            if callback is not None:
                callback()
        self.now = end


class Answer:
    """``status`` is None until it has come."""

    def __init__(self, service, clock):
        self._service, self._clock = service, clock
        self.status = self.value = self.at_s = None
        self.came = asyncio.Event()

    def take(self, body):
        assert self.status is None, "answered twice"
        buffer = Buffer(body)
        nodeid_from_binary(buffer)
        self.status = struct_from_binary(ua.ResponseHeader, buffer).ServiceResult.name
        self.at_s, self.size = self._clock.now, len(body)
        if self.status == "Good":
            buffer = Buffer(body)
            response = struct_from_binary(getattr(ua, f"{self._service}Response"), buffer)
            assert not len(buffer)
            self.value = requests.results(response)
        self.came.set()


class Client:
    def __init__(self, rig, token=None, largest_response=2**22):
        self._rig, self.token = rig, token or ua.NodeId()
        self.channel = Channel(
            "client:1", "here:2", SecurityPolicyNone(), b"", largest_response, self.drop
        )

    def drop(self):
        self.channel.is_open = False
        self._rig.services.sessions.lose(self.channel)

    def encode(self, service, handle=0, hint_ms=0, **fields):
        request = requests.request(service, **fields)
        request.RequestHeader = ua.RequestHeader(
            self.token, RequestHandle=handle, TimeoutHint=hint_ms
        )
        return struct_to_binary(request)

    def send(self, service, body=None, **fields):
        answer = Answer(service, self._rig.clock)
        self._rig.services.receive(
            self.channel, body or self.encode(service, **fields), answer.take
        )
        return answer

    def ask(self, service, **fields):
        answer = self.send(service, **fields)
        assert answer.status == "Good"
        return answer.value

    async def wait(self, service, **fields):
        answer = self.send(service, **fields)
        await answer.came.wait()
        return answer

    def create_session(self, timeout_ms=3_600_000, uri="urn:test", **fields):
        description = ua.ApplicationDescription(uri)
        made = self.ask(
            "CreateSession",
            RequestedSessionTimeout=timeout_ms,
            ClientDescription=description,
            **fields,
        )
        self.token = made.AuthenticationToken
        return made

    def read(self, *wanted, **fields):
        ids = [requests.value_id(each) if isinstance(each, str) else each for each in wanted]
        return self.ask("Read", NodesToRead=ids, **fields)

    def probe(self):
        """The status that any request of its session gets."""
        return self.send("Read", NodesToRead=[requests.value_id("Tank.Level")]).status

    def call(self, owner, method, *arguments):
        given = [ua.Variant(each) for each in arguments]
        wanted = ua.CallMethodRequest(requests.node(owner), requests.node(method), given)
        return self.ask("Call", MethodsToCall=[wanted])[0]

    def subscribe(self, *items, **settings):
        """Returns the subscription's id, and then those of the items."""
        made = self.ask("CreateSubscription", **requests.subscription(**settings)).SubscriptionId
        results = self.monitor(made, *items) if items else []
        assert set(requests.names(results)) <= {"Good"}
        return made, *(each.MonitoredItemId for each in results)

    def monitor(self, subscription_id, *items, timestamps=requests.BOTH):
        wanted = {"TimestampsToReturn": timestamps, "ItemsToCreate": list(items)}
        return self.ask("CreateMonitoredItems", SubscriptionId=subscription_id, **wanted)

    def publish(self, **fields):
        """Waits for the answer."""
        answer = self.send("Publish", **fields)
        for _ in range(10_000):
            if answer.status:
                return answer
            self._rig.clock.advance(0.05)
        raise AssertionError("no answer")

    def drain(self):
        """Every notification until a keep-alive comes."""
        found = []
        self._rig.clock.advance(0.1)
        while more := requests.notifications(self.publish().value):
            found += more
        return found

    def values(self):
        return [each.Value.Value.Value for each in self.drain()]


class Rig:
    def __init__(self):
        self.clock, self.said, self.calls = HandClock(), [], []
        self.rows = []
        """The history of every tag: time, value and quality."""
        self.services = Services(self.clock, self.said.append, history=self._history)
        space, tags = AddressSpace(self.services), Tank().tags()
        self.unit = UnitNodes(space, "Tank", tags)
        self.unit.create(self)
        conditions = Conditions(space)
        add_standard_methods(space, conditions)
        told = lambda caller, *words: self.calls.append(words)  # noqa: E731
        self.volume_alarm = conditions.add("Tank", "Truth.Volume", tags[5], told)
        self.other_alarm = conditions.add("Tank", "BadSensor", None, told)

    def __getattr__(self, handler_method):
        return lambda caller, *arguments: self.calls.append((handler_method, caller, *arguments))

    def reset(self):
        self.services.throw_everyone_off(CODES.BadShutdown)
        for alarm in (self.volume_alarm, self.other_alarm):
            alarm.set("")
            if alarm.latest["Retain"]:
                alarm._acknowledge(SimpleNamespace(identity=""), alarm.latest["EventId"])
        self.calls.clear()
        self.level(1.0)

    def connect(self, token=None, **limits):
        return Client(self, token, **limits)

    def log_in(self, **session):
        client = self.connect()
        client.create_session(**session)
        client.ask("ActivateSession")
        return client

    def level(self, *values, quality=0, name="Level"):
        for value in values:
            self.unit.publish([(name, value, quality)])

    def _history(self, path, first_s, last_s, limit):
        found = [row for row in self.rows if min(first_s, last_s) <= row[0] <= max(first_s, last_s)]
        return (found if first_s < last_s else found[::-1])[:limit]
