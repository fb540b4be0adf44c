"""The Server object of Part 5: its status, its capabilities and its diagnostics."""

import dataclasses
import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from asyncua import ua

from opcua_nodes.protocol import NAMESPACE_URI, PRODUCT
from opcua_nodes.services import limits
from opcua_nodes.services.history.series import Configuration
from opcua_nodes.services.history.service import AGGREGATE_IDS
from opcua_nodes.services.nodes import TYPES, Nodes, Slot, publish, standard
from opcua_nodes.services.status import CODES
from opcua_nodes.services.values import no_value

_PROFILES = [
    f"http://opcfoundation.org/UA-Profile/Server/{name}"
    for name in ("MicroEmbeddedDevice2017", "DataAccess", "Methods", "StandardEventSubscription")
]
_CAPABILITIES = {
    "ServerProfileArray": _PROFILES,
    "LocaleIdArray": ["en"],
    "MinSupportedSampleRate": 0.0,
    "MaxBrowseContinuationPoints": limits.BROWSE_POINTS,
    "MaxQueryContinuationPoints": 0,
    "MaxHistoryContinuationPoints": limits.HISTORY_POINTS,
    "SoftwareCertificates": [],
    **{f"Max{kind}Length": limits.ARRAY_LENGTH for kind in ("Array", "String", "ByteString")},
    "MaxSessions": limits.SESSIONS,
    "MaxSubscriptions": limits.SUBSCRIPTIONS,
    "MaxMonitoredItems": limits.ITEMS,
    "MaxSubscriptionsPerSession": limits.SUBSCRIPTIONS_A_SESSION,
    "MaxMonitoredItemsPerSubscription": limits.ITEMS_A_SUBSCRIPTION,
    "MaxSelectClauseParameters": limits.SELECT_CLAUSES,
    "MaxWhereClauseParameters": limits.WHERE_OPERANDS,
    "MaxMonitoredItemsQueueSize": limits.QUEUE_SIZE,
}
# Optional parts of the standard's address space that would promise what is not offered.
_NOT_OFFERED = (
    *("Server_UrisVersion", "Server_EstimatedReturnTime", "Server_SetSubscriptionDurable"),
    *("Server_RequestServerStateChange", "Server_ServerRedundancy_RedundantServerArray"),
    *("Server_ServerCapabilities_RoleSet", "Server_ServerCapabilities_ConformanceUnits"),
    "Server_ServerDiagnostics_SamplingIntervalDiagnosticsArray",
    *("PublishSubscribe", "ServerConfiguration", "Resources", "ServerLog", "Dictionaries"),
    *("Quantities", "DefaultHEConfiguration", "Aliases", "Locations"),
)
_NOT_COLLECTED = (
    "SubscriptionDiagnosticsArray",
    "SessionsDiagnosticsSummary_SessionDiagnosticsArray",
    "SessionsDiagnosticsSummary_SessionSecurityDiagnosticsArray",
)


class ServerObject:
    """``counts`` gives those of the diagnostics' summary that are not zero, by name."""

    def __init__(
        self,
        nodes: Nodes,
        application_uri: str,
        has_history: bool,
        counts: Callable[[], Mapping[str, int]],
    ) -> None:
        self._nodes, self._started_at = nodes, datetime.now(UTC)
        self._changing: list[Slot] = []
        self._build = ua.BuildInfo(
            NAMESPACE_URI, PRODUCT, PRODUCT, version(PRODUCT), "0", self._started_at
        )
        for name in _NOT_OFFERED:
            nodes.remove(standard(name))
        self._fill_status(application_uri)
        self._fill_capabilities()
        self._fill_history(has_history)
        self._fill_diagnostics(counts)
        self._fill("OPCUANamespaceMetadata", StaticStringNodeIdPattern="")
        for name in ("DefaultHAConfiguration", "OPCUANamespaceMetadata"):
            for child in list(nodes.children(standard(name), "HasProperty")):
                if nodes.attribute(child.NodeId, "Value") is None:
                    nodes.remove(child.NodeId)

    def tick(self) -> None:
        """Let those who watch the time or the counts see them change."""
        publish((slot, slot.value) for slot in self._changing)

    def _status(self) -> ua.ServerStatusDataType:
        now, state = datetime.now(UTC), ua.ServerState.Running
        return ua.ServerStatusDataType(
            self._started_at, now, state, self._build, 0, ua.LocalizedText("")
        )

    def _fill_status(self, application_uri: str) -> None:
        namespaces = ["http://opcfoundation.org/UA/", application_uri, NAMESPACE_URI]
        self._fill("Server", ServerArray=[application_uri], NamespaceArray=namespaces)
        self._fill("Server", ServiceLevel=255, Auditing=False)
        self._fill("Server_ServerRedundancy", RedundancySupport=ua.RedundancySupport.None_)
        self._fill("Server_ServerStatus", **_fields(self._status()))
        self._fill("Server_ServerStatus_BuildInfo", **_fields(self._build))
        self._compute("Server_ServerStatus", self._status)
        self._compute("Server_ServerStatus_CurrentTime", lambda: datetime.now(UTC))
        self._compute("Server_LocalTime", _time_zone)

    def _fill_capabilities(self) -> None:
        self._fill("Server_ServerCapabilities", **_CAPABILITIES)
        operation_limits = standard("Server_ServerCapabilities_OperationLimits")
        for child in self._nodes.children(operation_limits, "HasProperty"):
            self._nodes.set(child.NodeId, ua.Variant(limits.OPERATIONS, TYPES.UInt32))

    def _fill_history(self, has_history: bool) -> None:
        nodes, capabilities = self._nodes, "HistoryServerCapabilities"
        names = (c.BrowseName.Name for c in nodes.children(standard(capabilities), "HasProperty"))
        self._fill(capabilities, **dict.fromkeys(names, False))
        self._fill(
            capabilities,
            AccessHistoryDataCapability=has_history,
            MaxReturnDataValues=limits.HISTORY_VALUES_A_NODE,
            MaxReturnEventValues=0,
            ServerTimestampSupported=True,
        )
        for aggregate in AGGREGATE_IDS if has_history else ():
            for parent in (capabilities, "Server_ServerCapabilities"):
                nodes.link(standard(f"{parent}_AggregateFunctions"), "Organizes", aggregate)
        defaults = Configuration()
        self._fill("DefaultHAConfiguration", Stepped=False, ServerTimestampSupported=True)
        self._fill(
            "DefaultHAConfiguration_AggregateConfiguration",
            TreatUncertainAsBad=defaults.treats_uncertain_as_bad,
            PercentDataBad=defaults.percent_bad,
            PercentDataGood=defaults.percent_good,
            UseSlopedExtrapolation=defaults.extrapolates_slope,
        )

    def _fill_diagnostics(self, counts: Callable[[], Mapping[str, int]]) -> None:
        diagnostics = "Server_ServerDiagnostics"
        self._fill(diagnostics, EnabledFlag=False)
        for name in _NOT_COLLECTED:
            slot = self._nodes.slot(standard(f"{diagnostics}_{name}"))
            slot.value = no_value(ua.StatusCode(CODES.BadNotReadable))
        summary = f"{diagnostics}_ServerDiagnosticsSummary"
        self._compute(summary, lambda: ua.ServerDiagnosticsSummaryDataType(**counts()))

        def count(name: str) -> None:
            self._compute(f"{summary}_{name}", lambda: counts().get(name, 0))

        for name in _fields(ua.ServerDiagnosticsSummaryDataType()):
            count(name)

    def _fill(self, parent: str, **values: Any) -> None:
        for name, value in values.items():
            node_id = standard(f"{parent}_{name}")
            self._nodes.set(node_id, ua.Variant(value, self._nodes.variant_type(node_id)))

    def _compute(self, name: str, find: Callable[[], Any]) -> None:
        kind = self._nodes.variant_type(standard(name))
        self._changing.append(self._nodes.compute(standard(name), lambda: ua.Variant(find(), kind)))


def _fields(structure: Any) -> dict[str, Any]:
    return {field.name: getattr(structure, field.name) for field in dataclasses.fields(structure)}


def _time_zone() -> ua.TimeZoneDataType:
    now = time.localtime()
    return ua.TimeZoneDataType(now.tm_gmtoff // 60, now.tm_isdst > 0)
