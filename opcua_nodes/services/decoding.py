"""Decodes a request with asyncua's primitives, within bounds of time and memory.

asyncua's own walk over a structure trusts every length: ten bytes can ask it for two billion
empty values. It also gives up on an unknown enumeration value, which has a status of its own.
"""

import dataclasses
from collections.abc import Callable
from enum import Enum
from functools import cache
from typing import Any, get_args, get_origin

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua import ua_binary
from asyncua.ua.ua_binary import Primitives, Primitives1

from opcua_nodes.services import limits
from opcua_nodes.services.status import CODES, StatusError

_MOST_FIELDS = 300_000
_DEEPEST = 10
_LARGEST_EXTENSION_BYTES = 2**17
_TYPES = ua.VariantType
# The extension objects that a service looks into. Any other stays as bytes.
_KNOWN = {
    ua.NodeId(getattr(ua.ObjectIds, f"{name}_Encoding_DefaultBinary")): getattr(ua, name)
    for name in (
        *("AnonymousIdentityToken", "UserNameIdentityToken", "DataChangeFilter", "EventFilter"),
        *("ElementOperand", "LiteralOperand", "SimpleAttributeOperand", "ReadRawModifiedDetails"),
        *("ReadProcessedDetails", "ReadAtTimeDetails"),
    )
}


class Message(Buffer):
    """The bytes of one request."""

    def __init__(self, body: bytes) -> None:
        super().__init__(body)
        self._fields_left, self.depth = _MOST_FIELDS, 0

    def read(self, size: int) -> bytes:
        self._fields_left -= 1
        if self._fields_left < 0:
            raise StatusError(CODES.BadEncodingLimitsExceeded)
        if size < 0:
            raise StatusError(CODES.BadDecodingError)
        return bytes(super().read(size))

    def decode(self, kind: Any) -> Any:
        """The next value. An enumeration comes as its number."""
        try:
            return _decoder(kind)(self)
        except (ua.UaError, ValueError, TypeError, OverflowError):
            raise StatusError(CODES.BadDecodingError) from None


Decoder = Callable[[Message], Any]


@cache
def parameters_of(request_class: Any) -> Any:
    """The type of what follows a request's header."""
    return _hints(request_class)[dataclasses.fields(request_class)[-1].name]


def _hints(structure: Any) -> dict[str, Any]:
    return dict(ua_binary.get_safe_type_hints(structure, {"ua": ua}))


@cache
def _decoder(kind: Any) -> Any:
    if get_origin(kind) is list:
        return _list_decoder(_decoder(get_args(kind)[0]))
    if kind is ua.Variant:
        return _nested(_variant)
    if kind is ua.ExtensionObject:
        return _nested(_extension_object)
    if kind in (ua.NodeId, ua.ExpandedNodeId):
        return ua_binary.nodeid_from_binary
    if issubclass(kind, Enum):
        return Primitives.Int32.unpack
    if dataclasses.is_dataclass(kind):
        return _structure_decoder(kind)
    return lambda message: ua_binary.from_binary(kind, message)


def _list_decoder(element: Decoder) -> Decoder:
    def decode(message: Message) -> list[Any]:
        count = Primitives.Int32.unpack(message)
        if count > len(message):
            raise StatusError(CODES.BadDecodingError)
        if count > limits.OPERATIONS:
            raise StatusError(CODES.BadTooManyOperations)
        return [element(message) for _ in range(count)]

    return decode


def _structure_decoder(structure: Any) -> Decoder:
    """The field Encoding, where there is one, has a bit for each optional field."""
    hints, fields, next_bit = _hints(structure), [], 1
    for field in dataclasses.fields(structure):
        kind, is_optional = ua_binary.resolve_uatype(hints[field.name])
        fields.append((field.name, next_bit * is_optional, _decoder(kind)))
        next_bit <<= is_optional

    def decode(message: Message) -> Any:
        values: dict[str, Any] = {}
        for name, bit, decode_field in fields:
            if not bit or values["Encoding"] & bit:
                values[name] = decode_field(message)
        values.pop("Encoding", None)
        return structure(**values)

    return decode


def _nested(inner: Decoder) -> Decoder:
    def decode(message: Message) -> Any:
        message.depth += 1
        if message.depth > _DEEPEST:
            raise StatusError(CODES.BadEncodingLimitsExceeded)
        value = inner(message)
        message.depth -= 1
        return value

    return decode


def _variant(message: Message) -> ua.Variant:
    """An array of several dimensions stays flat."""
    (mask,) = message.read(1)
    kind = _TYPES(mask & 0x3F)
    if kind == _TYPES.Null:
        return ua.Variant()
    element = _decoder(getattr(ua, kind.name))
    if not mask & 0x80:
        return ua.Variant(element(message), kind, is_array=False)
    count = max(Primitives.Int32.unpack(message), 0)
    if count > limits.ARRAY_LENGTH:
        raise StatusError(CODES.BadEncodingLimitsExceeded)
    if hasattr(Primitives1, kind.name):
        values = list(getattr(Primitives1, kind.name).unpack_array(message, count))
    else:
        values = [element(message) for _ in range(count)]
    dimensions = _decoder(list[ua.Int32])(message) if mask & 0x40 else None
    return ua.Variant(values, kind, dimensions, is_array=True)


def _extension_object(message: Message) -> Any:
    """None if it is null."""
    type_id, (encoding,) = ua_binary.nodeid_from_binary(message), message.read(1)
    size = max(Primitives.Int32.unpack(message), 0) if encoding else 0
    if encoding != 1 or not size or type_id not in _KNOWN:
        body = message.read(size)
        return None if type_id.is_null() else ua.ExtensionObject(type_id, body)
    if size > _LARGEST_EXTENSION_BYTES:
        raise StatusError(CODES.BadEncodingLimitsExceeded)
    left_after = len(message) - size
    value = _decoder(_KNOWN[type_id])(message)
    message.read(len(message) - left_after)
    return value
