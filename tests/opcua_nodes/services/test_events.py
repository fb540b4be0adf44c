import pytest
from asyncua import ua

from opcua_nodes.services.nodes import standard
from tests.support.requests import clause, event_item, field, names, node

LATER = ua.ElementOperand
SEVERITY, SOURCE, MISSING = field("Severity"), field("SourceName"), field("HighHighLimit")
ALARM = "Tank.Alarms.Truth.Volume"
ACKNOWLEDGE = "AcknowledgeableConditionType_Acknowledge"


def events(client):
    return [
        [getattr(f.Value, "Text", f.Value) for f in each.EventFields] for each in client.drain()
    ]


@pytest.mark.parametrize(
    ("where", "severities"),
    [
        ([clause("Like", SOURCE, "Tank%")], [600, 800]),
        ([clause("Like", SOURCE, "%.V[a-p]l_me")], [600]),
        ([clause("Like", SOURCE, "[^T]%")], []),
        ([clause("Like", SOURCE, "Tank")], [800]),
        ([clause("Like", field("Message"), r"5\% %[%]")], [800]),
        ([clause("Like", field("Message"), "%a" * 300 + "b")], []),
        ([clause("OfType", node("LimitAlarmType"))], [600]),
        ([clause("OfType", node("ConditionType"))], [600, 800]),
        ([clause("Equals", SEVERITY, "600")], [600]),
        ([clause("Equals", field("SourceNode"), node("Tank"))], [800]),
        ([clause("Equals", field("ActiveState/Id", "AlarmConditionType"), True)], [600, 800]),
        ([clause("GreaterThan", SEVERITY, 600.0)], [800]),
        ([clause("LessThanOrEqual", SEVERITY, 600)], [600]),
        ([clause("GreaterThan", SOURCE, 1)], []),
        ([clause("Between", SEVERITY, 700, 800)], [800]),
        ([clause("InList", field("EventType"), node("Server"), node("OffNormalAlarmType"))], [800]),
        ([clause("IsNull", field("HighLimit"))], [800]),
        ([clause("IsNull", field("Severity", "LimitAlarmType"))], [800]),
        ([clause("Not", LATER(1)), clause("Equals", SEVERITY, 600)], [800]),
        ([clause("Not", LATER(1)), clause("Equals", MISSING, 600)], []),
        ([clause("Or", LATER(1), True), clause("Equals", MISSING, 1)], [600, 800]),
        (
            [clause("Not", LATER(1)), clause("And", LATER(2), False), clause("Equals", MISSING, 1)],
            [600, 800],
        ),
        ([clause("Equals", LATER(1), 8), clause("BitwiseAnd", SEVERITY, 15)], [600]),
        ([clause("Like", LATER(1), "8%"), clause("Cast", SEVERITY, node("String"))], [800]),
        ([clause("IsNull", LATER(1)), clause("Cast", SEVERITY, node("Byte"))], [600, 800]),
    ],
)
def test_a_where_clause_chooses_the_events(rig, client, where, severities):
    client.subscribe(event_item(["Severity"], *where))
    rig.volume_alarm.set("a" * 290, "High")
    rig.other_alarm.set("5% of 100%")
    assert events(client) == [[each] for each in severities]


@pytest.mark.parametrize(
    ("where", "of_item", "of_element"),
    [
        (
            clause("RelatedTo", *[1] * 6),
            "BadMonitoredItemFilterUnsupported",
            "BadFilterOperatorUnsupported",
        ),
        (clause(99, 1), "BadEventFilterInvalid", "BadFilterOperatorInvalid"),
        (clause("Equals", 1), "BadEventFilterInvalid", "BadFilterOperandCountMismatch"),
        (clause("Not", LATER(0)), "BadEventFilterInvalid", "BadFilterOperandInvalid"),
        (clause("OfType", node("Server")), "BadEventFilterInvalid", "BadFilterOperandInvalid"),
        (clause("IsNull", field("Sevrity")), "BadEventFilterInvalid", "BadFilterOperandInvalid"),
        (
            clause("IsNull", ua.AttributeOperand()),
            "BadEventFilterInvalid",
            "BadFilterOperandInvalid",
        ),
    ],
)
def test_a_clause_that_could_never_work_is_refused_with_its_place(
    client, where, of_item, of_element
):
    (result,) = client.monitor(client.subscribe()[0], event_item(["Severity"], where))
    assert names([result, *result.FilterResult.WhereClauseResult.ElementResults]) == [
        of_item,
        of_element,
    ]


def test_fields_that_no_event_has_are_named_and_come_as_null(rig, client):
    wrong = ["Nothing", field("Message", "Server"), field("Message", attribute=3)]
    condition_id = field("", "ConditionType", ua.AttributeIds.NodeId)
    refused, made = client.monitor(
        client.subscribe()[0], event_item(wrong), event_item([*wrong, condition_id])
    )
    assert names([refused, made, *made.FilterResult.SelectClauseResults]) == [
        *("BadEventFilterInvalid", "Good", "BadNodeIdUnknown", "BadTypeDefinitionInvalid"),
        *("BadAttributeIdInvalid", "Good"),
    ]
    rig.volume_alarm.set("high", "High")
    assert events(client) == [[None, None, None, node(ALARM)]]


@pytest.mark.parametrize("discards_oldest", [True, False])
def test_a_loss_of_events_is_told_whatever_the_filter(rig, client, discards_oldest):
    only_alarms = clause("OfType", node("ConditionType"))
    client.subscribe(
        event_item(["Message"], only_alarms, QueueSize=1, DiscardOldest=discards_oldest)
    )
    for number in range(130):
        rig.other_alarm.set(str(number))
    lost = "Events have been lost"
    kept = [lost, *range(30, 130)] if discards_oldest else [*range(99), 129, lost]
    assert events(client) == [[str(each)] for each in kept]


def test_an_alarm_goes_through_its_states(rig, client):
    paths = [
        "ActiveState/Id",
        "AckedState",
        "Retain",
        "LimitState/CurrentState",
        "Comment",
        "LastSeverity",
    ]
    client.subscribe(event_item(paths, on="Tank"))
    alarm = rig.volume_alarm

    def call(method, *more):
        return client.call(ALARM, method, alarm.latest["EventId"], *more).StatusCode.name

    alarm.set("low", "Low")
    assert call("ConditionType_AddComment", ua.LocalizedText("looking")) == "Good"
    alarm.set("")
    assert client.call(ALARM, ACKNOWLEDGE, b"other").StatusCode.name == "BadEventIdUnknown"
    assert [call(ACKNOWLEDGE), call(ACKNOWLEDGE)] == ["Good", "BadConditionBranchAlreadyAcked"]
    raised, *rest = events(client)
    assert raised[:4] == [True, "Unacknowledged", True, "Low"]
    assert rest == [
        [True, "Unacknowledged", True, "Low", "looking", 100],
        [False, "Unacknowledged", True, "", "looking", 600],
        [False, "Acknowledged", False, "", "looking", 600],
    ]
    assert rig.calls == [("AddComment(Truth.Volume)", "looking"), ("Acknowledge(Truth.Volume)", "")]


def test_a_disabled_alarm_is_silent_and_catches_up_when_it_is_enabled(rig, client):
    client.subscribe(event_item(["EnabledState/Id", "ActiveState/Id", "Retain"]))
    twice = [client.call(ALARM, "ConditionType_Disable") for _ in range(2)]
    rig.volume_alarm.set("high", "High")
    twice += [client.call(ALARM, "ConditionType_Enable") for _ in range(2)]
    assert names(twice) == [
        "Good",
        "BadConditionAlreadyDisabled",
        "Good",
        "BadConditionAlreadyEnabled",
    ]
    assert events(client) == [[False, False, False], [True, True, True]]


def test_a_refresh_repeats_the_retained_events_between_its_two_marks(rig, client):
    def refresh(*ids):
        method = "ConditionType_ConditionRefresh" + "2" * (len(ids) - 1)
        return client.call("ConditionType", method, *ids).StatusCode.name

    rig.volume_alarm.set("high", "High")
    rig.other_alarm.set("bad")
    wanted = event_item(["EventType", "EventId"], clause("Equals", SEVERITY, 600))
    made, first, _ = client.subscribe(wanted, wanted)
    assert [refresh(made, first), refresh(made)] == ["Good", "BadRefreshInProgress"]
    kinds, ids = zip(*events(client), strict=True)
    assert kinds == tuple(
        map(node, ("RefreshStartEventType", "ExclusiveLimitAlarmType", "RefreshEndEventType"))
    )
    assert ids[1] == rig.volume_alarm.latest["EventId"]
    assert [refresh(made, 99), refresh(client.subscribe()[0])] == [
        "BadMonitoredItemIdInvalid",
        "BadNothingToDo",
    ]


def test_alarms_are_found_by_following_the_notifiers_down_from_the_server(rig):
    nodes = rig.services.nodes

    def conditions(source):
        yield from (each.NodeId for each in nodes.children(source, "HasCondition"))
        for below in nodes.children(source, "HasEventSource"):
            yield from conditions(below.NodeId)

    assert set(conditions(standard("Server"))) == {node(ALARM), node("Tank.Alarms.BadSensor")}
