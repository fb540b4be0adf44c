"""Call (Part 4, 5.12)."""

from functools import partial
from typing import Any

from asyncua import ua
from asyncua.ua.ua_binary import struct_to_binary

from opcua_nodes.protocol import RefusedError
from opcua_nodes.services.allowance import Allowance
from opcua_nodes.services.handlers import Handlers, Later, Outputs
from opcua_nodes.services.nodes import Nodes
from opcua_nodes.services.request import Encoded, Request
from opcua_nodes.services.session import Session
from opcua_nodes.services.status import CODES, StatusError, operations, status_of
from opcua_nodes.wire.encoding import EMPTY_LIST, GOOD_CALL, encode_variant, encoded_list

_HAVE_METHODS = (ua.NodeClass.Object, ua.NodeClass.ObjectType)


class Methods:
    """A request's methods are called in order. One that must wait holds up only the answer."""

    def __init__(self, nodes: Nodes, handlers: Handlers) -> None:
        self._nodes, self._handlers = nodes, handlers

    def call(self, session: Session, request: Request, parameters: Any) -> Encoded | None:
        wanted = operations(parameters.MethodsToCall)
        session.require_room()
        results: list[bytes] = []
        waiting: dict[int, Later] = {}
        allowance, room = Allowance(), request.largest_response

        def settle(place: int, outcome: Outputs | RefusedError) -> None:
            results[place] = self._result(session, wanted[place], outcome)
            del waiting[place]
            if not waiting:
                request.answer(_response(results))

        for place, one in enumerate(wanted):
            outcome = self._call(session, allowance, one)
            if isinstance(outcome, Later):
                waiting[place] = outcome
                results.append(b"")
            else:
                results.append(self._result(session, one, outcome))
            if (room := room - len(results[-1])) < 0:
                raise StatusError(CODES.BadResponseTooLarge)
        if not waiting:
            return _response(results)
        session.serve_slowly(request)
        for place, later in waiting.items():
            later.listeners.append(partial(settle, place))
        return None

    def _call(
        self, session: Session, allowance: Allowance, wanted: ua.CallMethodRequest
    ) -> Outputs | Later | StatusError | RefusedError:
        try:
            allowance.spend()
            handler = self._handlers.methods.get((wanted.ObjectId, wanted.MethodId))
            if handler is None:
                raise StatusError(self._why_not(wanted))
            is_viewer = session.login.user.read_only
            if is_viewer and wanted.MethodId not in self._handlers.harmless_methods:
                raise StatusError(CODES.BadUserAccessDenied)
            return handler(session, wanted.InputArguments) or []
        except (StatusError, RefusedError) as error:
            return error

    def _result(
        self, session: Session, wanted: Any, outcome: Outputs | StatusError | RefusedError
    ) -> bytes:
        if isinstance(outcome, list):
            return GOOD_CALL + encoded_list(map(encode_variant, outcome))
        status = status_of(outcome)
        self._handlers.count_refusal("call", session.login, wanted.MethodId, status)
        by_argument = outcome.detail if isinstance(outcome, StatusError) else None
        return bytes(struct_to_binary(ua.CallMethodResult(status, by_argument or [])))

    def _why_not(self, wanted: ua.CallMethodRequest) -> int:
        if self._nodes.attribute(wanted.ObjectId, "NodeClass") not in _HAVE_METHODS:
            return int(CODES.BadNodeIdInvalid)
        is_its_own = any(
            each.NodeId == wanted.MethodId and each.NodeClass == ua.NodeClass.Method
            for each in self._nodes.children(wanted.ObjectId, "HasComponent")
        )
        # What is left are the declarations in a type, which can be called only on its instances.
        return int(CODES.BadNodeIdInvalid if is_its_own else CODES.BadMethodInvalid)


def _response(results: list[bytes]) -> Encoded:
    return Encoded("Call", encoded_list(results) + EMPTY_LIST)
