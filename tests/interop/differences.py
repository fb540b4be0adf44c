"""Where node-opcua 2.169's server may answer otherwise than ours, and the clause that says so.

Clauses are those of OPC UA Part 4, version 1.05, unless another part is named.
"""

_ANY = r"ours [\d.]+, theirs [\d.]+"
_ITEMS, _SUBSCRIPTION = "(Create|Modify)MonitoredItems", "(Create|Modify)Subscription"

ALLOWED = {
    # Each server revises to its own limits.
    f"{_SUBSCRIPTION} PublishingInterval: ours 5.0, theirs 50.0": "5.14.2.2",
    f"{_SUBSCRIPTION} MaxKeepAliveCount: {_ANY}": "5.14.2.2",
    rf"{_SUBSCRIPTION} LifetimeCount: ours \d+, theirs 3600": "5.14.2.2",
    f"{_ITEMS} SamplingInterval: ours [05].0, theirs 50.0": "5.13.1.2",
    f"{_ITEMS} QueueSize: ours 100, theirs 5000": "7.21",
    # The clause gives our status. node-opcua accepts the request, or has another status for it.
    "Call status: ours BadMethodInvalid, theirs Good": "5.12.2.4, a method of another object",
    "CreateMonitoredItems status: ours BadAttributeIdInvalid, theirs Good": "5.13.2.4",
    "CreateMonitoredItems status: ours BadDeadbandFilterInvalid, theirs Good": "Part 8, 7.2",
    "CreateMonitoredItems status: ours BadEventFilterInvalid, theirs Good": "7.22.3",
    "CreateMonitoredItems status: ours BadIndexRangeNoData, theirs Good": "5.13.2.4",
    "ModifyMonitoredItems status: ours BadMonitoredItemFilterInvalid, theirs Good": "7.22.3",
    "Read status: ours BadIndexRangeNoData, theirs Good": "7.27, a range of a scalar",
    r"Read timestamps: ours \(True, False\), theirs \(True, True\)": "7.39",
    "SetMonitoringMode status: ours Good, theirs BadNothingToDo": "5.13.4.4, the mode that it has",
    "Write status: ours BadAttributeIdInvalid, theirs BadNotWritable": "5.11.4.4",
    "Write status: ours BadOutOfRange, theirs Good": "5.11.4.4, beyond EURange",
    "Write status: ours BadTypeMismatch, theirs (Good|BadInternalError)": "5.11.4.4",
    # Here it is ours that departs from the clause, as docs/reference/services.md explains.
    "TransferSubscriptions status: ours Good, theirs BadNothingToDo": "5.14.7.4",
}
