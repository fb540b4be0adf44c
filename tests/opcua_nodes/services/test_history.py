"""The expected values are the OPC Foundation's: Part 11's table 1, and AggregateExamples.csv."""

from datetime import UTC, datetime, timedelta

import pytest
from asyncua import ua

from tests.support.requests import BOTH, names, node

NOON = datetime(2026, 1, 1, 12, tzinfo=UTC)
NONE = ua.get_win_epoch()
GOOD, UNCERTAIN, BAD = range(3)
HISTORIAN_2 = [
    *((2, 10), (25, 20), (28, 25), (39, 30), (42, 0, BAD), (48, 40), (52, 50), (72, 60)),
    *((77, 70, UNCERTAIN), (83, 70), (86, 80), (90, 90)),
]
BITS = {"C": 1, "I": 2, "P": 4, "M": 16}


def at(seconds):
    return NONE if seconds is None else NOON + timedelta(seconds=seconds)


def keep(rig, rows):
    rig.rows = [(at(row[0]).timestamp(), float(row[1]), (*row, GOOD)[2]) for row in rows]


def send(client, details, *wanted, **fields):
    wanted = list(wanted) or [ua.HistoryReadValueId(node("Tank.Level"))]
    fields = {"TimestampsToReturn": BOTH, "ReleaseContinuationPoints": False} | fields
    return client.wait("HistoryRead", HistoryReadDetails=details, NodesToRead=wanted, **fields)


async def pages(client, details):
    found, point = [], None
    while not found or point:
        wanted = ua.HistoryReadValueId(node("Tank.Level"), ContinuationPoint=point)
        (result,) = (await send(client, details, wanted)).value
        found.append(result.HistoryData.DataValues)
        point = result.ContinuationPoint
    return found


def times(values):
    """A bound that was not found is in brackets."""
    seconds = (((v.SourceTimestamp - NOON).total_seconds(), v.StatusCode.name) for v in values)
    return [[time] if status == "BadBoundNotFound" else time for time, status in seconds]


def described(value):
    code = value.StatusCode.value
    bits = "".join(letter for letter, bit in BITS.items() if code & bit)
    number = "" if value.Value.Value is None else f"{round(value.Value.Value, 3):g}"
    return f"{number}{'GUB'[code >> 30]}{bits.lower()}"


def processed(aggregate, step_ms=16_000, start=0, end=100, **settings):
    configuration = ua.AggregateConfiguration(**settings)
    return ua.ReadProcessedDetails(
        at(start), at(end), step_ms, [node(f"AggregateFunction_{aggregate}")], configuration
    )


@pytest.mark.parametrize(
    ("start", "end", "with_bounds", "without"),
    [
        (0, 5, [0, 2, 3, 5], [0, 2, 3]),
        (1, 4, [0, 2, 3, 5], [2, 3]),
        (5, 0, [5, 3, 2, 0], [5, 3, 2]),
        (4, 1, [5, 3, 2, 0], [3, 2]),
        (-1, 5, [[-1], 0, 2, 3, 5], [0, 2, 3]),
        (1, 7, [0, 2, 3, 5, 6, [7]], [2, 3, 5, 6]),
        (-12, -12, [[-12], 0], []),
        (0, 0, [0, 2], [0]),
        (1, 1, [0, 2], []),
        (0, None, [0, 2, 3, 5, 6, [7]], [0, 2, 3, 5, 6]),
        (7, None, [6, [8]], []),
        (None, 6, [6, 5, 3, 2, 0, [-1]], [6, 5, 3, 2, 0]),
        (None, -12, [0, [-13]], []),
    ],
)
@pytest.mark.parametrize("count", [1, 2, 3, 6])
async def test_raw_values_and_their_bounds_in_pages(
    rig, client, start, end, with_bounds, without, count
):
    keep(rig, [(time, time) for time in (0, 2, 3, 5, 6)])
    for has_bounds, expected in ((True, with_bounds), (False, without)):
        found = await pages(
            client, ua.ReadRawModifiedDetails(False, at(start), at(end), count, has_bounds)
        )
        assert len(found[0]) == min(count, len(expected))
        assert times(value for page in found for value in page) == expected


AGGREGATES = """\
Interpolative 5000 50 B 11.304Gi 13.478Gi 15.652Gi 17.826Gi 20G 25.909Gi 28.182Gi 31.111Ui 36.667Ui
Average 5000 50 10Gc B B B B 22.5Gc B 30Gc B 40Gc
TimeAverage 5000 40 10.652Ucp 12.391Gc 14.565Gc 16.739Gc 18.913Gc 23.682Gc 27.045Gc 29.384Uc
Total 5000 40 31.957Ucp 61.957Gc 72.826Gc 83.696Gc 94.565Gc 118.409Gc 135.227Gc 146.919Uc
Minimum 16000 100 10Gcp 20Gc 30Uc 40G 60Uc 70Gcp B
Maximum 16000 100 10Gcp 25Gc 30Uc 50Gc 60Uc 90Gcp B
Range 16000 100 0Gcp 5Gc 0Uc 10Gc 0Uc 20Gcp B
Count 16000 100 1Gcp 2Gc 1Uc 2Gc 1Uc 3Gcp B
Start 16000 100 10Gp 20G 30G 40G 60G 70Gp B
End 16000 100 10Gp 25G B 50G 70U 90Gp B
Delta 16000 100 0Gcp 5Gc 0Uc 10Gc 0Uc 20Gcp B
StandardDeviationSample 20000 100 0Gcp 5Gc 7.071Uc 0Uc 10Gcp
"""


@pytest.mark.parametrize("row", AGGREGATES.splitlines(), ids=lambda row: row.split()[0])
async def test_an_aggregate_gives_the_published_example(rig, client, row):
    """Each result is its value, Good, Uncertain or Bad, and the letters of `BITS`."""
    name, step_ms, end, *expected = row.split()
    keep(rig, HISTORIAN_2)
    details = processed(
        name,
        int(step_ms),
        end=int(end),
        UseServerCapabilitiesDefaults=False,
        PercentDataBad=100,
        PercentDataGood=100,
    )
    (values,) = await pages(client, details)
    assert [described(value) for value in values] == expected


async def test_backward_intervals_include_their_late_end_and_long_reads_come_in_pages(rig, client):
    keep(rig, [(time, time) for time in range(10)])
    (values,) = await pages(client, processed("Average", 4000, 8, 0))
    assert (times(values), [each.Value.Value for each in values]) == ([8, 4], [6.5, 2.5])
    found = await pages(client, processed("Interpolative", 1, 0, 6))
    assert [len(page) for page in found] == [5000, 1000]
    assert found[1][0].Value.Value == pytest.approx(5)


@pytest.mark.parametrize(("is_simple", "expected"), [(False, "33.333Ui"), (True, "B")])
async def test_values_at_given_times(rig, client, is_simple, expected):
    keep(rig, [(0, 10), (10, 20), (20, 0, BAD), (40, 40)])
    (values,) = await pages(
        client, ua.ReadAtTimeDetails([at(t) for t in (30, 10, 5, -1)], is_simple)
    )
    assert [described(value) for value in values] == [expected, "20G", "15Gi", "B"]


RAW = ua.ReadRawModifiedDetails(False, at(0), at(9))
LEVEL = node("Tank.Level")


@pytest.mark.parametrize(
    ("details", "wanted", "status"),
    [
        (RAW, ua.HistoryReadValueId(node("Tank.Nothing")), "BadNodeIdUnknown"),
        (
            RAW,
            ua.HistoryReadValueId(node("Tank.Estimate.Volume")),
            "BadHistoryOperationUnsupported",
        ),
        (RAW, ua.HistoryReadValueId(LEVEL, "0"), "BadIndexRangeNoData"),
        (RAW, ua.HistoryReadValueId(LEVEL, ContinuationPoint=b"x"), "BadContinuationPointInvalid"),
        (RAW, ua.HistoryReadValueId(LEVEL), "GoodNoData"),
        (processed("WorstQuality"), ua.HistoryReadValueId(LEVEL), "BadAggregateNotSupported"),
        (processed("Average", end=0), ua.HistoryReadValueId(LEVEL), "BadInvalidArgument"),
        (
            processed("Average", UseServerCapabilitiesDefaults=False),
            ua.HistoryReadValueId(LEVEL),
            "BadAggregateInvalidInputs",
        ),
    ],
)
async def test_each_node_has_its_status(rig, client, details, wanted, status):
    keep(rig, [])
    assert names((await send(client, details, wanted)).value) == [status]


@pytest.mark.parametrize(
    ("details", "fields", "status"),
    [
        (None, {}, "BadHistoryOperationInvalid"),
        (ua.ReadEventDetails(), {}, "BadHistoryOperationUnsupported"),
        (ua.ReadProcessedDetails(), {}, "BadAggregateListMismatch"),
        (RAW, {"TimestampsToReturn": 3}, "BadTimestampsToReturnInvalid"),
    ],
)
async def test_a_whole_request_is_refused(client, details, fields, status):
    assert (await send(client, details, **fields)).status == status


async def test_a_released_point_is_gone(rig, client):
    keep(rig, HISTORIAN_2)
    details = ua.ReadRawModifiedDetails(False, at(0), at(99), 1)
    point = (await send(client, details)).value[0].ContinuationPoint
    wanted = ua.HistoryReadValueId(LEVEL, ContinuationPoint=point)
    assert names((await send(client, details, wanted, ReleaseContinuationPoints=True)).value) == [
        "Good"
    ]
    assert names((await send(client, details, wanted)).value) == ["BadContinuationPointInvalid"]
