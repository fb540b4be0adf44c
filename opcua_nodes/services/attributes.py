"""Read and Write (Part 4, 5.11)."""

from functools import partial
from typing import Any

from asyncua import ua

from opcua_nodes.protocol import Refusal, RefusedError
from opcua_nodes.services.allowance import Allowance
from opcua_nodes.services.handlers import Handlers, Source
from opcua_nodes.services.nodes import ATTRIBUTES, Nodes
from opcua_nodes.services.ranges import IndexRange
from opcua_nodes.services.request import Encoded, Request
from opcua_nodes.services.session import Session
from opcua_nodes.services.status import CODES, GOOD, StatusError, each, operations, status_of
from opcua_nodes.services.values import NEITHER, encode_value, no_value, valid_timestamps
from opcua_nodes.wire.encoding import EMPTY_LIST, encoded_list


class Attributes:
    """A client can change a node only through the handler that the node has been given."""

    def __init__(self, nodes: Nodes, handlers: Handlers) -> None:
        self._nodes, self._handlers = nodes, handlers

    def read(self, session: Session, request: Request, parameters: Any) -> Encoded:
        """Every value is the plant's latest, so any MaxAge is met."""
        timestamps = valid_timestamps(parameters.TimestampsToReturn)
        if not parameters.MaxAge >= 0:
            raise StatusError(CODES.BadMaxAgeInvalid)
        results, room = [], request.largest_response
        for wanted in operations(parameters.NodesToRead):
            try:
                value = Source(self._nodes, self._handlers, wanted).read(session.login.user)
                results.append(encode_value(value, timestamps))
            except StatusError as error:
                results.append(encode_value(no_value(status_of(error)), NEITHER))
            if (room := room - len(results[-1])) < 0:
                raise StatusError(CODES.BadResponseTooLarge)
        return Encoded("Read", encoded_list(results) + EMPTY_LIST)

    def write(self, session: Session, request: Request, parameters: Any) -> Any:
        write = partial(self._write, session, Allowance())
        results = each(operations(parameters.NodesToWrite), write)
        for item, result in zip(parameters.NodesToWrite, results, strict=True):
            if result is not GOOD:
                self._handlers.count_refusal("write", session.login, item.NodeId, result)
        return ua.WriteResponse(Results=results)

    def _write(self, session: Session, allowance: Allowance, item: ua.WriteValue) -> None:
        allowance.spend()
        self._nodes.slot(item.NodeId, item.AttributeId)
        handler = self._handlers.writes.get(item.NodeId)
        if handler is None or item.AttributeId != ATTRIBUTES.Value:
            raise RefusedError(Refusal.READ_ONLY)
        if session.login.user.read_only:
            raise StatusError(CODES.BadUserAccessDenied)
        if IndexRange.parse(item.IndexRange) or not item.Value.StatusCode.is_good():
            raise RefusedError(Refusal.NOT_A_PLAIN_VALUE)
        handler(session.login, item.Value.Value)
