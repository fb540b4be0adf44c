"""EventFilter: which events an item reports, and which of their fields (Part 4, 7.22.3)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from asyncua import ua

from opcua_nodes.services import limits
from opcua_nodes.services.events import CONDITION_ID, Event
from opcua_nodes.services.nodes import ATTRIBUTES, Nodes, standard
from opcua_nodes.services.ranges import IndexRange
from opcua_nodes.services.status import CODES, GOOD, StatusError, each
from opcua_nodes.services.subscriptions.operators import OPERATORS, plain

_NULL = ua.Variant()
_BASE = standard("BaseEventType")
_NAMED = ua.FilterOperator

Field = Callable[[Event], ua.Variant]
Term = Callable[[Event, list[Any]], Any]
"""Given the event, and the values of the where clause's later elements."""


@dataclass(frozen=True)
class EventFilter:
    """``report`` tells the client of any fields that it will never get."""

    fields: Sequence[Field]
    elements: Sequence[Term]
    report: Any

    def select(self, event: Event) -> list[ua.Variant]:
        return [field(event) for field in self.fields]

    def passes(self, event: Event) -> bool:
        # An element can refer only to later ones, so each is worked out once, from the last.
        values: list[Any] = [None] * len(self.elements)
        for index in reversed(range(len(values))):
            values[index] = self.elements[index](event, values)
        return not values or values[0] is True


class EventFilters:
    """Checks filters against the types of event."""

    def __init__(self, nodes: Nodes) -> None:
        self._nodes = nodes
        self._paths: frozenset[str] = frozenset()

    def check(self, wanted: Any) -> EventFilter:
        """``wanted`` is as it came in the request."""
        if isinstance(wanted, ua.DataChangeFilter):
            raise StatusError(CODES.BadFilterNotAllowed)
        if not isinstance(wanted, ua.EventFilter):
            raise StatusError(CODES.BadMonitoredItemFilterInvalid)
        where = wanted.WhereClause.Elements
        operands = sum(max(len(element.FilterOperands), 1) for element in where)
        if len(wanted.SelectClauses) > limits.SELECT_CLAUSES or operands > limits.WHERE_OPERANDS:
            raise StatusError(CODES.BadTooManyOperations)
        fields = each(wanted.SelectClauses, self._field)
        elements = [self._element(element, at, len(where)) for at, element in enumerate(where)]
        by_element = [result for result, _ in elements]
        by_field = [_status(field) for field in fields]
        report = ua.EventFilterResult(by_field, [], ua.ContentFilterResult(by_element))
        statuses = {result.StatusCode.value for result in by_element}
        if CODES.BadFilterOperatorUnsupported in statuses:
            raise StatusError(CODES.BadMonitoredItemFilterUnsupported, report)
        if statuses - {CODES.Good} or GOOD not in by_field:
            raise StatusError(CODES.BadEventFilterInvalid, report)
        selected = [field if callable(field) else _nothing for field in fields]
        is_flawless = all(status is GOOD for status in by_field)
        return EventFilter(selected, [t for _, t in elements], None if is_flawless else report)

    def _element(self, element: Any, at: int, count: int) -> tuple[Any, Any]:
        """Its result, and its term if that is Good."""
        number, given = element.FilterOperator, element.FilterOperands
        terms = each(given, lambda operand: self._operand(operand, range(at + 1, count)))
        by_operand = [_status(term) for term in terms]
        _, needed, takes_more = OPERATORS.get(number, (None, 1, False))
        if number in (_NAMED.InView, _NAMED.RelatedTo):
            code = CODES.BadFilterOperatorUnsupported
        elif number != _NAMED.OfType and number not in OPERATORS:
            code = CODES.BadFilterOperatorInvalid
        elif len(given) < needed or (len(given) > needed and not takes_more):
            code = CODES.BadFilterOperandCountMismatch
        elif number == _NAMED.OfType and not self._names_a_type(given[0]):
            code, by_operand = (
                CODES.BadFilterOperandInvalid,
                [ua.StatusCode(CODES.BadNotTypeDefinition)],
            )
        elif any(status is not GOOD for status in by_operand):
            code = CODES.BadFilterOperandInvalid
        else:
            return ua.ContentFilterElementResult(GOOD), _applied(number, terms)
        are_sound = all(status is GOOD for status in by_operand)
        return ua.ContentFilterElementResult(
            ua.StatusCode(code), [] if are_sound else by_operand
        ), None

    def _names_a_type(self, operand: Any) -> bool:
        value = plain(operand.Value) if isinstance(operand, ua.LiteralOperand) else None
        return isinstance(value, ua.NodeId) and value in self._nodes.subtypes(_BASE)

    def _operand(self, operand: Any, later: range) -> Term:
        if isinstance(operand, ua.LiteralOperand):
            value = plain(operand.Value)
            return lambda event, values: value
        if isinstance(operand, ua.SimpleAttributeOperand):
            field = self._field(operand)
            return lambda event, values: plain(field(event))
        if not isinstance(operand, ua.ElementOperand):
            raise StatusError(CODES.BadFilterOperandInvalid)
        if (index := operand.Index) not in later:
            raise StatusError(CODES.BadFilterElementInvalid)
        return lambda event, values: values[index]

    def _field(self, operand: Any) -> Field:
        kind = _BASE if operand.TypeDefinitionId.is_null() else operand.TypeDefinitionId
        if kind not in self._nodes.subtypes(_BASE):
            raise StatusError(CODES.BadTypeDefinitionInvalid)
        if not all(name.Name for name in operand.BrowsePath):
            raise StatusError(CODES.BadBrowseNameInvalid)
        path = "/".join(name.Name for name in operand.BrowsePath)
        if operand.AttributeId != (ATTRIBUTES.NodeId if path == CONDITION_ID else ATTRIBUTES.Value):
            raise StatusError(CODES.BadAttributeIdInvalid)
        if path not in self._known_paths():
            raise StatusError(CODES.BadNodeIdUnknown)
        part = IndexRange.parse(operand.IndexRange)

        def field(event: Event) -> ua.Variant:
            variant = event.fields.get(path, _NULL) if kind in event.types else _NULL
            return variant if part is None else part.of_variant(variant) or _NULL

        return field

    def _known_paths(self) -> frozenset[str]:
        """Those of any type of event. Clients often name another type than the one that has it."""
        if not self._paths:
            types = self._nodes.subtypes(_BASE)
            self._paths = frozenset([CONDITION_ID]).union(*map(self._paths_below, types))
        return self._paths

    def _paths_below(self, node_id: ua.NodeId, start: str = "") -> Iterator[str]:
        for child in self._nodes.children(node_id, "Aggregates"):
            if child.NodeClass != ua.NodeClass.Method:
                yield (path := start + child.BrowseName.Name)
                yield from self._paths_below(child.NodeId, f"{path}/")


def _applied(number: int, terms: Sequence[Term]) -> Term:
    if number == _NAMED.OfType:
        return lambda event, values: terms[0](event, values) in event.types
    function = OPERATORS[number].function
    return lambda event, values: function(*(term(event, values) for term in terms))


def _status(result: Any) -> ua.StatusCode:
    return result if isinstance(result, ua.StatusCode) else GOOD


def _nothing(event: Event) -> ua.Variant:
    return _NULL
