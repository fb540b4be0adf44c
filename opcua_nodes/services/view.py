"""The View service set (Part 4, 5.9)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from asyncua import ua

from opcua_nodes.services.nodes import Nodes, standard
from opcua_nodes.services.request import Request
from opcua_nodes.services.session import Session
from opcua_nodes.services.status import CODES, GOOD, StatusError, each, operations

_FORWARD, _INVERSE, _BOTH = range(3)
# In the order of ResultMask's bits, with what each is when it is not asked for.
_FIELDS = {
    "ReferenceTypeId": ua.NodeId(),
    "IsForward": False,
    "NodeClass": ua.NodeClass.Unspecified,
    "BrowseName": ua.QualifiedName(),
    "DisplayName": ua.LocalizedText(),
    "TypeDefinition": ua.NodeId(),
}
_ALL_FIELDS = 2 ** len(_FIELDS) - 1
_BYTES_A_REFERENCE = 200
_REFERENCES_EXAMINED = 400_000
_WHOLE_PATH = 2**32 - 1


@dataclass
class _Allowance:
    """What is left to one request, so that none keeps the server for long."""

    to_return: int
    to_examine: int = _REFERENCES_EXAMINED


@dataclass(frozen=True)
class _Browsing:
    description: Any
    most: int
    offset: int = 0


class View:
    """There are no views but the whole address space."""

    def __init__(self, nodes: Nodes) -> None:
        self._nodes = nodes

    def browse(self, session: Session, request: Request, parameters: Any) -> Any:
        wanted = operations(parameters.NodesToBrowse)
        if not parameters.View.ViewId.is_null():
            raise StatusError(CODES.BadViewIdUnknown)
        page, most = self._pager(session, request), parameters.RequestedMaxReferencesPerNode
        results = each(wanted, lambda one: page(_Browsing(one, most)), ua.BrowseResult)
        return ua.BrowseResponse(Results=results)

    def browse_next(self, session: Session, request: Request, parameters: Any) -> Any:
        page = self._pager(session, request)

        def go_on(point: bytes) -> Any:
            browsing = session.browse_points.take(point)
            return ua.BrowseResult() if parameters.ReleaseContinuationPoints else page(browsing)

        results = each(operations(parameters.ContinuationPoints), go_on, ua.BrowseResult)
        return ua.BrowseNextResponse(Parameters=ua.BrowseNextResult(results))

    def translate(self, session: Session, request: Request, parameters: Any) -> Any:
        allowance = _Allowance(0)
        paths = operations(parameters.BrowsePaths)
        results = each(paths, lambda path: self._follow(path, allowance), ua.BrowsePathResult)
        return ua.TranslateBrowsePathsToNodeIdsResponse(Results=results)

    def register(self, session: Session, request: Request, parameters: Any) -> Any:
        """An id is looked up in one step as it is, so there is no quicker one to give."""
        same = list(operations(parameters.NodesToRegister))
        return ua.RegisterNodesResponse(Parameters=ua.RegisterNodesResult(same))

    def unregister(self, session: Session, request: Request, parameters: Any) -> Any:
        operations(parameters.NodesToUnregister)
        return ua.UnregisterNodesResponse()

    def _pager(self, session: Session, request: Request) -> Callable[[_Browsing], Any]:
        allowance = _Allowance(max(request.largest_response // _BYTES_A_REFERENCE, 1))

        def page(browsing: _Browsing) -> Any:
            wanted = browsing.description
            references, matches = self._nodes.references(wanted.NodeId), self._matcher(wanted)
            most = min(browsing.most or len(references), allowance.to_return)
            found: list[Any] = []
            point = None
            for at in range(browsing.offset, len(references)):
                allowance.to_examine -= 1
                is_spent = allowance.to_examine < 0
                if is_spent or matches(references[at]):
                    if is_spent or len(found) == most:
                        rest = _Browsing(wanted, browsing.most, at)
                        point = session.browse_points.keep(allowance, rest)
                        break
                    found.append(_masked(references[at], wanted.ResultMask))
            allowance.to_return -= len(found)
            return ua.BrowseResult(GOOD, point, found)

        return page

    def _matcher(self, wanted: Any) -> Callable[[Any], bool]:
        direction, classes = wanted.BrowseDirection, wanted.NodeClassMask
        if direction not in (_FORWARD, _INVERSE, _BOTH):
            raise StatusError(CODES.BadBrowseDirectionInvalid)
        kinds = self._kinds(wanted.ReferenceTypeId, wanted.IncludeSubtypes)
        if not kinds:
            raise StatusError(CODES.BadReferenceTypeIdInvalid)
        return lambda reference: (
            (direction == _BOTH or reference.IsForward == (direction == _FORWARD))
            and reference.ReferenceTypeId in kinds
            and (not classes or bool(classes & reference.NodeClass))
        )

    def _kinds(self, kind: ua.NodeId, with_subtypes: bool) -> frozenset[ua.NodeId]:
        """Empty if it is no type of reference."""
        every = self._nodes.subtypes(standard("References"))
        if kind.is_null():
            return every
        if kind not in every:
            return frozenset()
        return self._nodes.subtypes(kind) if with_subtypes else frozenset([kind])

    def _follow(self, path: Any, allowance: _Allowance) -> Any:
        if path.StartingNode not in self._nodes:
            raise StatusError(CODES.BadNodeIdUnknown)
        steps = operations(path.RelativePath.Elements)
        if not all(step.TargetName.Name for step in steps):
            raise StatusError(CODES.BadBrowseNameInvalid)
        reached = {path.StartingNode: None}
        for step in steps:
            kinds = self._kinds(step.ReferenceTypeId, step.IncludeSubtypes)
            references = [each for node in reached for each in self._nodes.references(node)]
            allowance.to_examine -= len(references)
            if allowance.to_examine < 0:
                raise StatusError(CODES.BadQueryTooComplex)
            reached = {
                each.NodeId: None
                for each in references
                if each.BrowseName == step.TargetName
                and each.IsForward != step.IsInverse
                and each.ReferenceTypeId in kinds
            }
        if not reached:
            raise StatusError(CODES.BadNoMatch)
        return ua.BrowsePathResult(GOOD, [ua.BrowsePathTarget(id_, _WHOLE_PATH) for id_ in reached])


def _masked(reference: Any, mask: int) -> Any:
    if mask & _ALL_FIELDS == _ALL_FIELDS:
        return reference
    fields = {
        name: getattr(reference, name) if mask >> bit & 1 else blank
        for bit, (name, blank) in enumerate(_FIELDS.items())
    }
    return ua.ReferenceDescription(NodeId=reference.NodeId, **fields)
