"""The quick ways to and from bytes, held against asyncua's own."""

from datetime import UTC, datetime

import pytest
from asyncua import ua
from asyncua.common.connection import SecureConnection, TransportLimits
from asyncua.common.utils import Buffer
from asyncua.crypto.security_policies import Cryptography, SecurityPolicyNone
from asyncua.ua.ua_binary import (
    header_from_binary,
    struct_from_binary,
    struct_to_binary,
    variant_to_binary,
)
from hypothesis import given
from hypothesis import strategies as st

from opcua_nodes.client.loop_calls import LoopCalls, outcome_of
from opcua_nodes.client.subscribing import lone_array
from opcua_nodes.protocol import Frame
from opcua_nodes.services.decoding import Header, Message
from opcua_nodes.services.status import StatusError
from opcua_nodes.services.values import BOTH, encode_value
from opcua_nodes.wire.chunks import unwrap_plain, wrap
from opcua_nodes.wire.encoding import encode_variant, ticks_now

TYPES, CODES = ua.VariantType, ua.StatusCodes
WHOLE = st.integers(0, 2**32 - 1)
DOUBLES = st.lists(st.floats(), max_size=5)
TIMES = st.datetimes(datetime(2000, 1, 1), datetime(2100, 1, 1), timezones=st.just(UTC))
STATUSES = st.sampled_from([0, 0, 0, CODES.Uncertain, CODES.BadNoData]).map(ua.StatusCode)
NODE_IDS = st.builds(
    ua.NodeId,
    st.one_of(WHOLE, st.text(), st.text(min_size=200, max_size=210), st.binary(), st.uuids()),
    st.integers(0, 300),
)
OF_TYPE = {
    TYPES.Double: st.floats(),
    TYPES.Float: st.floats(width=32),
    TYPES.UInt32: WHOLE,
    TYPES.Int16: st.integers(-100, 100),
    TYPES.Boolean: st.booleans(),
    TYPES.String: st.text(),
    TYPES.DateTime: TIMES,
    TYPES.NodeId: NODE_IDS,
}
FRAMES = DOUBLES.map(lambda values: ua.Variant(values, TYPES.Double))
VARIANTS = FRAMES | st.one_of(
    st.builds(ua.Variant, values | st.lists(values, max_size=3), st.just(kind))
    for kind, values in OF_TYPE.items()
)


def connection(sent=0, received=0):
    made = SecureConnection(SecurityPolicyNone(), TransportLimits(100, 100, 0, 90))
    made.security_token.ChannelId, made.security_token.TokenId = 7, 13
    made._sequence_number, made._peer_sequence_number = sent, received
    return made


@given(st.binary(min_size=1, max_size=200), WHOLE, WHOLE | st.just(2**32 - 1))
def test_a_message_is_wrapped_as_asyncua_wraps_it(body, request_id, sent):
    ours, theirs = connection(sent), connection(sent)
    assert wrap(ours, body, request_id) == theirs.message_to_binary(body, request_id=request_id)
    assert ours._sequence_number == theirs._sequence_number


@given(st.binary(min_size=1, max_size=60), WHOLE, st.integers(0, 23), st.integers(0, 255))
def test_only_a_chunk_that_asyncua_accepts_is_unwrapped(body, request_id, place, flipped):
    chunk = bytearray(connection().message_to_binary(body, request_id=request_id))
    chunk[place] ^= flipped
    ours, theirs, buffer = connection(), connection(), Buffer(bytes(chunk))
    if (received := unwrap_plain(ours, bytes(chunk))) is None:
        assert flipped
    else:
        message = theirs.receive_from_header_and_body(header_from_binary(buffer), buffer)
        assert received == (message.request_id(), bytes(message.body()))
    assert ours._peer_sequence_number == theirs._peer_sequence_number


def test_a_repeated_large_or_unsigned_chunk_is_left_to_asyncua():
    chunk, receiver, secured = wrap(connection(), b"body", 1), connection(), connection()
    assert unwrap_plain(receiver, chunk) == (1, b"body")
    assert unwrap_plain(receiver, chunk) is None
    assert unwrap_plain(connection(), wrap(connection(), bytes(76), 1)) is None
    secured.security_policy.symmetric_cryptography = Cryptography()
    assert unwrap_plain(secured, chunk) is None


def test_the_time_is_on_asyncuas_scale():
    before, ticks, after = datetime.now(UTC), ticks_now(), datetime.now(UTC)
    assert before <= ua.win_epoch_to_datetime(ticks) <= after


@given(VARIANTS, STATUSES, st.none() | TIMES, TIMES)
def test_a_value_is_encoded_as_asyncua_encodes_it(variant, status, source, server):
    value = ua.DataValue(variant, status, source, server)
    assert encode_variant(variant) == variant_to_binary(variant)
    assert encode_value(value, BOTH) == struct_to_binary(value)


@given(st.builds(ua.CallMethodRequest, NODE_IDS, NODE_IDS, st.lists(VARIANTS, max_size=4)), WHOLE)
def test_a_call_is_decoded_as_asyncua_decodes_it_unless_it_is_cut_short(call, cut):
    encoded = struct_to_binary(call)
    # As text, in which NaN equals NaN.
    theirs = repr(struct_from_binary(ua.CallMethodRequest, Buffer(encoded)))
    assert repr(Message(encoded).decode(ua.CallMethodRequest)) == theirs
    with pytest.raises(StatusError) as raised:
        Message(encoded[: cut % len(encoded)]).decode(ua.CallMethodRequest)
    assert raised.value.code == CODES.BadDecodingError


@given(NODE_IDS, TIMES, WHOLE, WHOLE, st.none() | st.text(), WHOLE, st.booleans())
def test_a_header_is_read_to_its_end(token, moment, handle, wanted, audit, hint, has_more):
    more = ua.Range(0, 1) if has_more else ua.ExtensionObject()
    header = ua.RequestHeader(token, moment, handle, wanted, audit, hint, more)
    message = Message(struct_to_binary(header))
    assert message.decode(Header) == (token, handle, hint)
    assert not len(message)


@given(st.text(), WHOLE, WHOLE, st.floats(), st.text(), DOUBLES, st.lists(st.text(), max_size=3))
def test_a_controllers_calls_are_encoded_as_asyncua_encodes_them(
    unit, epoch, sequence, solve_s, words, numbers, paths
):
    def theirs(method, *arguments):
        ids = (ua.NodeId(path, 2) for path in (f"{unit}.Loop", f"{unit}.Loop.{method}"))
        return struct_to_binary(ua.CallMethodRequest(*ids, list(arguments)))

    calls, frame = LoopCalls(unit), Frame(epoch, sequence, 0.0, (), ())
    sample = ua.Variant(epoch, TYPES.UInt32), ua.Variant(sequence, TYPES.UInt32)
    text, array = ua.Variant(words), ua.Variant(numbers, TYPES.Double)
    assert calls.claim(words) == theirs("Claim", text)
    assert calls.release() == theirs("Release")
    assert calls.set_alarms(paths) == theirs("SetAlarms", ua.Variant(paths, TYPES.String))
    assert calls.commit(frame, numbers) == theirs("Commit", *sample, array)
    assert calls.step(frame, numbers) == theirs("Step", *sample, array)
    report = theirs("Report", *sample, ua.Variant(solve_s), text, array)
    assert calls.report(frame, solve_s, words, numbers) == report


RESULTS = st.builds(
    ua.CallMethodResult,
    STATUSES,
    st.lists(STATUSES, max_size=1),
    OutputArguments=st.lists(VARIANTS, max_size=1),
)


@given(st.lists(RESULTS, min_size=1, max_size=2))
def test_the_outcome_of_a_call_is_that_of_its_last_method(results):
    outcome = outcome_of(struct_to_binary(ua.CallResponse(Results=results)), len(results))
    assert outcome.status == results[-1].StatusCode
    for output in results[-1].OutputArguments:
        assert repr(outcome.numbers) == repr(output.Value)


@pytest.mark.parametrize("response", [ua.ServiceFault(), ua.CallResponse()])
def test_a_request_that_failed_raises_its_status(response):
    response.ResponseHeader.ServiceResult = ua.StatusCode(CODES.BadSessionIdInvalid)
    with pytest.raises(ua.uaerrors.BadSessionIdInvalid):
        outcome_of(struct_to_binary(response), 1)


@given(WHOLE, WHOLE, st.lists(WHOLE, max_size=3), st.lists(VARIANTS, max_size=2), st.integers(0, 2))
def test_only_a_message_with_one_array_and_no_other_news_is_taken_for_one(
    subscription, number, kept, variants, notifications
):
    items = [ua.MonitoredItemNotification(1, ua.DataValue(each)) for each in variants]
    data = [ua.DataChangeNotification(items)] * notifications
    message = ua.NotificationMessage(number, NotificationData=data)
    response = ua.PublishResponse(Parameters=ua.PublishResult(subscription, kept, False, message))
    lone = lone_array(struct_to_binary(response))
    kinds = [(each.VariantType, each.is_array) for each in variants] * notifications
    if kinds == [(TYPES.Double, True)]:
        assert repr(tuple(lone)) == repr((subscription, number, variants[0].Value))
    else:
        assert lone is None
