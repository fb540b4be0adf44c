"""Calls of a Loop object's methods, and their results, as bytes."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from asyncua import ua
from asyncua.ua.ua_binary import Primitives, nodeid_to_binary

from opcua_nodes.client.quick_requests import decode_slowly, usual_parameters
from opcua_nodes.protocol import NAMESPACE_INDEX, Frame
from opcua_nodes.wire.encoding import (
    COUNT,
    EMPTY_LIST,
    GOOD_CALL,
    decode_doubles,
    encode_doubles,
    encode_variant,
)

_TYPES = ua.VariantType
_ARGUMENTS = {"Claim": 1, "Release": 0, "SetAlarms": 1, "Report": 5, "Commit": 3, "Step": 3}
# A variant is its type's number, and then its value.
_SAMPLE_ID, _UINT32 = struct.Struct("<BIBI"), _TYPES.UInt32.value
_SECONDS, _DOUBLE = struct.Struct("<Bd"), _TYPES.Double.value
_TEXT = bytes([_TYPES.String.value])
_GOOD, _ONE = ua.StatusCode(), COUNT.pack(1)


class LoopCalls:
    """Each method gives an encoded CallMethodRequest."""

    def __init__(self, unit: str) -> None:
        def encoded(path: str) -> bytes:
            return bytes(nodeid_to_binary(ua.NodeId(path, NAMESPACE_INDEX)))

        self._starts = {
            name: encoded(f"{unit}.Loop") + encoded(f"{unit}.Loop.{name}") + COUNT.pack(count)
            for name, count in _ARGUMENTS.items()
        }

    def claim(self, name: str) -> bytes:
        return self._starts["Claim"] + _text(name)

    def release(self) -> bytes:
        return self._starts["Release"]

    def set_alarms(self, paths: list[str]) -> bytes:
        texts = ua.Variant(paths, _TYPES.String, is_array=True)
        return self._starts["SetAlarms"] + encode_variant(texts)

    def report(
        self, frame: Frame, solve_s: float, fallback: str, estimates: Sequence[float]
    ) -> bytes:
        details = _SECONDS.pack(_DOUBLE, solve_s) + _text(fallback) + encode_doubles(estimates)
        return self._starts["Report"] + _sample_id(frame) + details

    def commit(self, frame: Frame, moves: Sequence[float]) -> bytes:
        return self._starts["Commit"] + _sample_id(frame) + encode_doubles(moves)

    def step(self, frame: Frame, moves: Sequence[float]) -> bytes:
        return self._starts["Step"] + _sample_id(frame) + encode_doubles(moves)


class Outcome(NamedTuple):
    """Of a request's last method."""

    status: ua.StatusCode
    numbers: Sequence[float] = ()
    """Its output, if it has one."""


def outcome_of(response: bytes, methods: int) -> Outcome:
    """Of a request with so many methods."""
    results = usual_parameters("Call", response)
    all_good = COUNT.pack(methods) + (GOOD_CALL + EMPTY_LIST) * (methods - 1) + GOOD_CALL
    if results.startswith(all_good + EMPTY_LIST):
        return Outcome(_GOOD)
    if results.startswith(all_good + _ONE):
        numbers = decode_doubles(results, len(all_good + _ONE))
        if numbers is not None:
            return Outcome(_GOOD, numbers)
    last = decode_slowly("Call", response).Results[-1]
    return Outcome(last.StatusCode, last.OutputArguments[0].Value if last.OutputArguments else ())


def _sample_id(frame: Frame) -> bytes:
    return _SAMPLE_ID.pack(_UINT32, frame.epoch, _UINT32, frame.sequence)


def _text(words: str) -> bytes:
    return _TEXT + bytes(Primitives.String.pack(words))
