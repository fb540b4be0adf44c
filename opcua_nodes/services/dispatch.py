"""Takes each request to its service, and sees to it that the request is answered."""

import asyncio
from collections.abc import Callable, Coroutine
from types import CoroutineType
from typing import Any, NamedTuple

from asyncua import ua

from opcua_nodes.services.attributes import Attributes
from opcua_nodes.services.decoding import Header, Message, parameters_of
from opcua_nodes.services.discovery import Discovery
from opcua_nodes.services.handlers import Handlers
from opcua_nodes.services.history.archive import HistoryReader
from opcua_nodes.services.history.service import History
from opcua_nodes.services.methods import Methods
from opcua_nodes.services.nodes import Nodes, standard
from opcua_nodes.services.request import Channel, Request
from opcua_nodes.services.server_object import ServerObject
from opcua_nodes.services.sessions import Sessions
from opcua_nodes.services.status import CODES, StatusError
from opcua_nodes.services.subscriptions.monitoring import Monitoring
from opcua_nodes.services.subscriptions.service import Subscriptions
from opcua_nodes.services.timers import Clock, Timer
from opcua_nodes.services.users import Gate
from opcua_nodes.services.view import View

_REVIEW_S = 1.0
_DISCOVERY = ("GetEndpoints", "FindServers")
_LOGIN = ("CreateSession", "ActivateSession")
_FIND_THEIR_OWN_SESSION = (*_DISCOVERY, *_LOGIN, "CloseSession")
_ABOUT_SECURITY = (
    "BadSecur",
    "BadUserAccess",
    "BadIdentity",
    "BadCertificate",
    "BadApplicationSig",
)


class _Service(NamedTuple):
    """``serve`` returns the response, a coroutine for it, or None if it answers by itself."""

    name: str
    serve: Callable[..., Any]


class Services:
    """One server, less its sockets. ``say`` hears of a request that met a bug."""

    def __init__(
        self,
        clock: Clock,
        say: Callable[[str], None],
        gate: Gate | None = None,
        history: HistoryReader | None = None,
        path: str = "",
    ) -> None:
        self._clock, self._say, self._is_secure = clock, say, gate is not None
        self.nodes, self.handlers = Nodes(), Handlers()
        self.discovery = Discovery(gate, path)
        self.subscriptions = Subscriptions(clock)
        self.sessions = Sessions(clock, self.discovery, self.subscriptions, gate)
        self.monitoring = Monitoring(self.nodes, self.handlers, self.subscriptions)
        self.history = History(self.nodes, history)
        uri = self.discovery.application_uri
        self._server = ServerObject(self.nodes, uri, self.history.is_kept, self._counts)
        self._by_type = {
            standard(f"{name}Request_Encoding_DefaultBinary"): _Service(name, serve)
            for name, serve in self._table().items()
        }
        self.tasks: set[asyncio.Task[None]] = set()
        """Those of the requests that take time."""
        self._timer = Timer(clock, self._review)
        self._review()

    def receive(self, channel: Channel, body: bytes, reply: Callable[[bytes], None]) -> None:
        """Raises `StatusError` if not even the request's header can be read."""
        message = Message(body)
        service = self._by_type.get(message.decode(ua.NodeId))
        request = Request(channel, message.decode(Header), self._clock.time(), reply)
        if service is None:
            self._refuse(request, "", StatusError(CODES.BadServiceUnsupported))
            return
        try:
            self._serve(service, request, message)
        except Exception as error:
            self._refuse(request, service.name, error)

    def throw_everyone_off(self, code: int) -> None:
        for session in self.sessions:
            self.sessions.throw_off(session, code)
        while self.subscriptions.drop_an_abandoned_one():
            pass

    def close(self) -> None:
        self._timer.cancel()
        self.throw_everyone_off(CODES.BadShutdown)
        self.history.close()
        for task in self.tasks:
            task.cancel()

    def _table(self) -> dict[str, Callable[..., Any]]:
        sessions, subscriptions, monitoring = self.sessions, self.subscriptions, self.monitoring
        view, attributes = View(self.nodes), Attributes(self.nodes, self.handlers)
        return {
            "FindServers": self.discovery.find_servers,
            "GetEndpoints": self.discovery.get_endpoints,
            "CreateSession": sessions.create,
            "ActivateSession": sessions.activate,
            "CloseSession": sessions.close,
            "Cancel": sessions.cancel,
            "Browse": view.browse,
            "BrowseNext": view.browse_next,
            "TranslateBrowsePathsToNodeIds": view.translate,
            "RegisterNodes": view.register,
            "UnregisterNodes": view.unregister,
            "Read": attributes.read,
            "Write": attributes.write,
            "HistoryRead": self.history.read,
            "Call": Methods(self.nodes, self.handlers).call,
            "CreateMonitoredItems": monitoring.create,
            "ModifyMonitoredItems": monitoring.modify,
            "SetMonitoringMode": monitoring.set_mode,
            "SetTriggering": monitoring.set_triggering,
            "DeleteMonitoredItems": monitoring.delete,
            "CreateSubscription": subscriptions.create,
            "ModifySubscription": subscriptions.modify,
            "SetPublishingMode": subscriptions.set_publishing_mode,
            "Publish": subscriptions.publish,
            "Republish": subscriptions.republish,
            "TransferSubscriptions": subscriptions.transfer,
            "DeleteSubscriptions": subscriptions.delete,
        }

    def _serve(self, service: _Service, request: Request, message: Message) -> None:
        name, serve = service
        if self._is_secure and not request.channel.certificate and name not in _DISCOVERY:
            raise StatusError(CODES.BadSecurityPolicyRejected)
        session = None if name in _FIND_THEIR_OWN_SESSION else self.sessions.of(request)
        parameters = message.decode(parameters_of(name))
        result = (
            serve(request, parameters) if session is None else serve(session, request, parameters)
        )
        if isinstance(result, CoroutineType):
            task = asyncio.create_task(self._answer_later(request, name, result))
            self.tasks.add(task)
            task.add_done_callback(self.tasks.discard)
            # So that a task which is cancelled before it has begun leaves nothing unawaited.
            task.add_done_callback(lambda _: result.close())
            # A login is never cut short: the delay after a wrong password must run its course.
            if session is not None:
                session.serve_slowly(request)
                request.on_answer.append(task.cancel)
        elif result is not None:
            request.answer(result)
        if session is not None and not request.is_answered:
            session.hold(request)

    async def _answer_later(
        self, request: Request, name: str, work: Coroutine[Any, Any, Any]
    ) -> None:
        try:
            request.answer(await work)
        except Exception as error:
            self._refuse(request, name, error)

    def _refuse(self, request: Request, name: str, error: Exception) -> None:
        if not isinstance(error, StatusError):
            self._say(f"warning: a {name} request met a bug in the server: {error!r}")
            error = StatusError(CODES.BadInternalError)
        is_about_security = ua.StatusCode(error.code).name.startswith(_ABOUT_SECURITY)
        for what in ("RequestsCount", "SessionCount") if name in _LOGIN else ("RequestsCount",):
            self.sessions.counts[f"Rejected{what}"] += 1
            self.sessions.counts[f"SecurityRejected{what}"] += is_about_security
        request.fail(error.code)

    def _counts(self) -> dict[str, int]:
        subscriptions = list(self.subscriptions)
        return {name: count % 2**32 for name, count in self.sessions.counts.items()} | {
            "CurrentSessionCount": len(self.sessions),
            "CurrentSubscriptionCount": len(subscriptions),
            "CumulatedSubscriptionCount": self.subscriptions.created % 2**32,
            "PublishingIntervalCount": len({each.interval_s for each in subscriptions}),
        }

    def _review(self) -> None:
        self._timer.set(self._clock.time() + _REVIEW_S)
        self.sessions.review()
        self._server.tick()
