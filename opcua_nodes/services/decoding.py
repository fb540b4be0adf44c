"""Decodes a request into asyncua's structures, within bounds of time and memory.

asyncua's own walk over a structure trusts every length: ten bytes can ask it for two billion
empty values. It also gives up on an unknown enumeration value, which has a status of its own.
"""

import dataclasses
import struct
from collections.abc import Callable
from enum import Enum
from functools import cache, lru_cache
from typing import Any, NamedTuple, get_args, get_origin

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua import ua_binary
from asyncua.ua.ua_binary import Primitives1

from opcua_nodes.services import limits
from opcua_nodes.services.status import CODES, StatusError
from opcua_nodes.wire.encoding import plain_variant

_MOST_FIELDS = 300_000
_DEEPEST = 10
_NULL_OBJECT = bytes(3)
_LARGEST_EXTENSION_BYTES = 2**17
_TYPES = ua.VariantType
# Between a request's token and its audit entry: the time, the handle and the diagnostics wanted.
_HANDLE = struct.Struct("<8xI4x")
_IS_ARRAY, _HAS_DIMENSIONS, _TYPE_BITS = 0x80, 0x40, 0x3F
# By a node id's first byte. Those that hold a text or bytes have their length in their last four.
_NODE_ID_BYTES, _HAVE_A_LENGTH = {0: 2, 1: 4, 2: 7, 3: 7, 5: 7}, (3, 5)
_FIELDS_A_NODE_ID, _LONGEST_KEPT_NODE_ID, _NODE_IDS_KEPT = 3, 200, 4096
# The extension objects that a service looks into. Any other stays as bytes.
_KNOWN = {
    ua.NodeId(getattr(ua.ObjectIds, f"{name}_Encoding_DefaultBinary")): getattr(ua, name)
    for name in (
        *("AnonymousIdentityToken", "UserNameIdentityToken", "DataChangeFilter", "EventFilter"),
        *("ElementOperand", "LiteralOperand", "SimpleAttributeOperand", "ReadRawModifiedDetails"),
        *("ReadProcessedDetails", "ReadAtTimeDetails"),
    )
}


class Header(NamedTuple):
    """What the server uses of a RequestHeader."""

    token: ua.NodeId
    handle: int
    timeout_ms: int


class Message:
    """The bytes of one request, and how far they have been read."""

    __slots__ = ("_fields_left", "at", "body", "depth")

    def __init__(self, body: bytes) -> None:
        self.body, self.at = body, 0
        self._fields_left, self.depth = _MOST_FIELDS, 0

    def __len__(self) -> int:
        return len(self.body) - self.at

    def take(self, size: int, fields: int = 1) -> int:
        """Move past so many bytes. Returns where they begin."""
        self._fields_left -= fields
        if self._fields_left < 0:
            raise StatusError(CODES.BadEncodingLimitsExceeded)
        start = self.at
        if size < 0 or start + size > len(self.body):
            raise StatusError(CODES.BadDecodingError)
        self.at = start + size
        return start

    def read(self, size: int) -> bytes:
        return self.body[self.take(size) : self.at]

    def decode(self, kind: Any) -> Any:
        """The next value. An enumeration comes as its number."""
        try:
            return _decoder(kind)(self)
        except (ua.UaError, ValueError, TypeError, OverflowError):
            raise StatusError(CODES.BadDecodingError) from None


Decoder = Callable[[Message], Any]


@cache
def parameters_of(service: str) -> Any:
    """The type of what follows a request's header."""
    request_class = getattr(ua, f"{service}Request")
    return _hints(request_class)[dataclasses.fields(request_class)[-1].name]


def _hints(structure: Any) -> dict[str, Any]:
    return dict(ua_binary.get_safe_type_hints(structure, {"ua": ua}))


@cache
def _decoder(kind: Any) -> Any:
    if get_origin(kind) is list:
        return _list_decoder(_decoder(get_args(kind)[0]))
    if kind is Header:
        return _header
    if kind is ua.Variant:
        return _variant
    if kind is ua.ExtensionObject:
        return _nested(_extension_object)
    if kind is ua.String:
        return _text
    if kind in (ua.NodeId, ua.ExpandedNodeId):
        return _node_id
    if issubclass(kind, Enum):
        return _int32
    if dataclasses.is_dataclass(kind):
        return _structure_decoder(kind)
    if hasattr(Primitives1, kind.__name__):
        return _number_decoder(getattr(Primitives1, kind.__name__).format)
    return ua_binary._create_type_deserializer(kind, type(None))


def _number_decoder(layout: str) -> Decoder:
    unpack, size = struct.Struct(layout).unpack_from, struct.calcsize(layout)
    return lambda message: unpack(message.body, message.take(size))[0]


_int32, _uint32 = _number_decoder("<i"), _number_decoder("<I")


def _text(message: Message) -> str | None:
    size = _int32(message)
    return None if size == -1 else message.read(size).decode(errors="surrogateescape")


def _node_id(message: Message) -> Any:
    """A client names the same few again and again, and asyncua is slow to make one."""
    body, start = message.body, message.at
    size = _NODE_ID_BYTES.get(body[start], 0) if start < len(body) else 0
    if size and body[start] in _HAVE_A_LENGTH:
        size += int.from_bytes(body[start + size - 4 : start + size], "little")
    if not 0 < size <= _LONGEST_KEPT_NODE_ID:
        return ua_binary.nodeid_from_binary(message)
    return _kept_node_id(body[message.take(size, _FIELDS_A_NODE_ID) : message.at])


@lru_cache(_NODE_IDS_KEPT)
def _kept_node_id(encoded: bytes) -> Any:
    return ua_binary.nodeid_from_binary(Buffer(encoded))


def _header(message: Message) -> Header:
    token = _node_id(message)
    (handle,) = _HANDLE.unpack_from(message.body, message.take(_HANDLE.size))
    _audit_entry, timeout_ms = _text(message), _uint32(message)
    _extension_object(message)
    return Header(token, handle, timeout_ms)


def _list_decoder(element: Decoder) -> Decoder:
    def decode(message: Message) -> list[Any]:
        count = _int32(message)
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
    return _variant_decoder(message.body[message.take(1)])(message)


@cache
def _variant_decoder(mask: int) -> Decoder:
    """For what follows that first byte. An array of several dimensions stays flat."""
    kind = _TYPES(mask & _TYPE_BITS)
    if kind == _TYPES.Null:
        return lambda message: ua.Variant()
    element, number = _decoder(getattr(ua, kind.name)), getattr(Primitives1, kind.name, None)
    is_plain = number is not None or kind == _TYPES.String
    if not mask & _IS_ARRAY:
        if number is not None:
            unpack, size = struct.Struct(number.format).unpack_from, number.size
            return lambda message: plain_variant(unpack(message.body, message.take(size))[0], kind)
        if is_plain:
            return lambda message: plain_variant(element(message), kind)
        return _nested(lambda message: ua.Variant(element(message), kind, is_array=False))

    def decode_array(message: Message) -> ua.Variant:
        count = max(_int32(message), 0)
        if count > limits.ARRAY_LENGTH:
            raise StatusError(CODES.BadEncodingLimitsExceeded)
        if number is not None:
            layout = f"<{count}{number.format[-1]}"
            values = list(
                struct.unpack_from(layout, message.body, message.take(count * number.size))
            )
        else:
            values = [element(message) for _ in range(count)]
        if is_plain and not mask & _HAS_DIMENSIONS:
            return plain_variant(values, kind, is_array=True)
        dimensions = _decoder(list[ua.Int32])(message) if mask & _HAS_DIMENSIONS else None
        return ua.Variant(values, kind, dimensions, is_array=True)

    return decode_array if is_plain else _nested(decode_array)


def _extension_object(message: Message) -> Any:
    """None if it is null."""
    if message.body.startswith(_NULL_OBJECT, message.at):
        message.take(len(_NULL_OBJECT), _FIELDS_A_NODE_ID)
        return None
    type_id, (encoding,) = _node_id(message), message.read(1)
    size = max(_int32(message), 0) if encoding else 0
    if encoding != 1 or not size or type_id not in _KNOWN:
        body = message.read(size)
        return None if type_id.is_null() else ua.ExtensionObject(type_id, body)
    if size > _LARGEST_EXTENSION_BYTES:
        raise StatusError(CODES.BadEncodingLimitsExceeded)
    left_after = len(message) - size
    value = _decoder(_KNOWN[type_id])(message)
    message.read(len(message) - left_after)
    return value
