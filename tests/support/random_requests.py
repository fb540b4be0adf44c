"""Seeded sequences of requests, sound and faulty, that can be sent to more than one server."""

import random
from collections import defaultdict
from copy import deepcopy
from dataclasses import dataclass, is_dataclass

from asyncua import ua
from asyncua.ua.ua_binary import nodeid_from_binary, struct_from_binary

from tests.support.requests import clause, event_item, field, item, node, results, value_id

UNKNOWN = {"subscription": 0, "item": 2**31, "point": b"unknown"}


@dataclass(frozen=True)
class Earlier:
    """An id that each server has chosen for itself: the one that it gave so many ago."""

    kind: str
    ago: int


class RandomRequests:
    """A request has at most one fault, as the standard does not say which of two to report."""

    def __init__(self, seed, unit):
        self._chance, self._unit = random.Random(seed), unit
        self._given = defaultdict(list)

    def any(self):
        """The service's name, and the request's fields."""
        makers = sorted(name for name in dir(self) if name.startswith("_a_"))
        service, sound, faults = getattr(self, self._chance.choice(makers))()
        is_faulty = faults and self._chance.random() < 0.25
        return service, sound | (self._chance.choice(faults) if is_faulty else {})

    def resolve(self, value, server):
        """With that server's own ids."""
        if isinstance(value, Earlier):
            given = self._given[server, value.kind]
            return given[-value.ago] if len(given) >= value.ago else UNKNOWN[value.kind]
        if isinstance(value, dict):
            return {name: self.resolve(each, server) for name, each in value.items()}
        if isinstance(value, list):
            return [self.resolve(each, server) for each in value]
        if is_dataclass(value) and isinstance(getattr(value, "MonitoredItemId", None), Earlier):
            value = deepcopy(value)
            value.MonitoredItemId = self.resolve(value.MonitoredItemId, server)
        return value

    def learn(self, service, body, server):
        """Returns the response's results, or the name of its fault."""
        start = body.copy()
        nodeid_from_binary(start)
        status = struct_from_binary(ua.ResponseHeader, start).ServiceResult
        if not status.is_good():
            return status.name
        found = results(struct_from_binary(getattr(ua, f"{service}Response"), body))
        if service == "CreateSubscription":
            self._given[server, "subscription"].append(found.SubscriptionId)
            self._given[server, "item"].clear()
        for each in found if isinstance(found, list) else ():
            if service == "CreateMonitoredItems":
                self._given[server, "item"].append(each.MonitoredItemId or UNKNOWN["item"])
            elif service.startswith("Browse") and each.ContinuationPoint:
                self._given[server, "point"].append(each.ContinuationPoint)
        return found

    def keep_in_step(self, service, *both):
        """Forget an item that only one of two servers has made, so that they do not drift apart."""
        if service == "CreateMonitoredItems" and all(isinstance(each, list) for each in both):
            lists = [ids for (_, kind), ids in self._given.items() if kind == "item"]
            for ago in range(1, len(both[0]) + 1):
                if not all(each[-ago].StatusCode.is_good() for each in both):
                    for ids in lists:
                        ids[-ago] = UNKNOWN["item"]

    def _one(self, *choices):
        return self._chance.choice(choices)

    def _some(self, make):
        return [make() for _ in range(self._chance.randint(1, 3))]

    def _node(self, *paths):
        return node(f"{self._unit}.{self._one(*paths)}".rstrip("."))

    def _items(self):
        return [Earlier("item", ago) for ago in self._chance.sample([1, 2, 3, 99], 2)]

    def _value_id(self):
        array = self._node("Loop.MoveTags")
        return self._one(
            value_id(self._node("Stirrer", "Loop.MoveTags", "Nothing", "")),
            value_id(self._node("Stirrer", "Loop"), self._one(1, 2, 3, 4, 14, 15, 21, 0, 99)),
            value_id(array, index_range=self._one("0", "1", "0:1", "1:7", "5", "1:1", "x")),
            value_id(self._node("Stirrer"), index_range="0"),
        )

    def _parameters(self):
        deadband = ua.DataChangeFilter(1, *self._one((0, 0), (1, 0.5), (2, 10), (2, 101), (1, -1)))
        return {
            "SamplingInterval": self._one(0, 100, 2500, -1),
            "QueueSize": self._one(0, 1, 5, 100, 2**32 - 1),
            "DiscardOldest": self._one(True, False),
            "Filter": self._one(None, None, deadband),
        }

    def _item(self):
        watched, where = (
            self._value_id(),
            clause(self._one("Equals", "Like", "Not"), field("Message"), "%"),
        )
        stirrer = item(self._node("Stirrer"), self._one(0, 1, 2), **self._parameters())
        return self._one(
            *[stirrer] * 3,
            item(watched.NodeId, 2, watched.AttributeId, watched.IndexRange),
            item(self._node("Loop.Owner"), Filter=ua.DataChangeFilter(1, 1, 1.0)),
            item(self._node("Stirrer"), attribute=4, Filter=ua.DataChangeFilter(1)),
            event_item(["Message", "Severity"], *self._one((), [where]), QueueSize=500),
        )

    def _timing(self):
        return {
            "RequestedPublishingInterval": self._one(0, 100, 1000),
            "RequestedMaxKeepAliveCount": self._one(0, 2, 10),
            "RequestedLifetimeCount": self._one(6000, 9000),
            "Priority": self._one(0, 200),
        }

    def _a_read(self):
        sound = {
            "NodesToRead": self._some(self._value_id),
            "TimestampsToReturn": self._one(0, 1, 2, 3),
        }
        return "Read", sound, [{"NodesToRead": []}, {"MaxAge": -1}, {"TimestampsToReturn": 4}]

    def _a_write(self):
        def write():
            value, stirrer = (
                ua.DataValue(float(self._chance.randint(0, 100))),
                self._node("Stirrer"),
            )
            return self._one(
                ua.WriteValue(
                    self._node("Stirrer", "Stirrer", "Level", "Nothing", ""), 13, None, value
                ),
                ua.WriteValue(
                    stirrer, 13, None, ua.DataValue(self._one("fast", True, 101.0, [1.0, 2.0]))
                ),
                ua.WriteValue(stirrer, 99, None, value),
            )

        # So that the servers hold the same value, whichever of the others they have accepted.
        last = ua.WriteValue(self._node("Stirrer"), 13, None, ua.DataValue(self._chance.random()))
        return "Write", {"NodesToWrite": [*self._some(write), last]}, [{"NodesToWrite": []}]

    def _a_call(self):
        loop, method = self._node("Loop"), self._node("Loop.SetSpeed")
        arguments = [ua.Variant(each) for each in self._one([0.0], [], [0.0, 0.0], ["fast"])]
        wanted = self._one(
            *[ua.CallMethodRequest(loop, method, arguments)] * 2,
            ua.CallMethodRequest(self._node("Nothing", "", "Stirrer"), method, [ua.Variant(0.0)]),
            ua.CallMethodRequest(loop, self._node("Nothing", "Stirrer")),
        )
        return "Call", {"MethodsToCall": [wanted]}, [{"MethodsToCall": []}]

    def _a_browse(self):
        def browse():
            kind = node(self._one("HierarchicalReferences", "HasProperty", "Aggregates", "Null"))
            rest = self._one(True, False), self._one(0, 1, 2), self._one(63, 63, 8, 0)
            stirrer = self._node("Stirrer")
            return self._one(
                *[ua.BrowseDescription(stirrer, self._one(0, 1, 2), kind, *rest)] * 5,
                ua.BrowseDescription(self._node("Nothing"), 0, kind, *rest),
                ua.BrowseDescription(stirrer, 3, kind, *rest),
                ua.BrowseDescription(stirrer, 0, node("Server"), *rest),
            )

        sound = {
            "NodesToBrowse": self._some(browse),
            "RequestedMaxReferencesPerNode": self._one(0, 1, 2),
        }
        return (
            "Browse",
            sound,
            [{"NodesToBrowse": []}, {"View": ua.ViewDescription(self._node("Nothing"))}],
        )

    def _a_browse_next(self):
        sound = {
            "ContinuationPoints": [Earlier("point", self._one(1, 1, 2, 999))],
            "ReleaseContinuationPoints": self._one(False, False, True),
        }
        return "BrowseNext", sound, [{"ContinuationPoints": []}]

    def _a_translation(self):
        names = self._one(["2:Stirrer"], ["2:Stirrer", "0:EURange"], ["0:Stirrer"], [], [""])
        kind = node(self._one("HierarchicalReferences", "HasComponent", "Null"))
        steps = [
            ua.RelativePathElement(kind, False, True, ua.QualifiedName.from_string(n))
            for n in names
        ]
        start = self._node("", "", "Nothing") if any(names) else self._node("")
        sound = {"BrowsePaths": [ua.BrowsePath(start, ua.RelativePath(steps))]}
        return "TranslateBrowsePathsToNodeIds", sound, [{"BrowsePaths": []}]

    def _a_registration(self):
        service = self._one("Register", "Unregister")
        key = f"NodesTo{service}"
        return f"{service}Nodes", {key: [self._node("Stirrer", "Nothing")]}, [{key: []}]

    def _a_subscription(self):
        if self._chance.random() < 0.3:
            return "CreateSubscription", self._timing(), []
        sound = {"SubscriptionId": Earlier("subscription", 1)} | self._timing()
        return "ModifySubscription", sound, [{"SubscriptionId": 0}]

    def _a_use_of_subscriptions(self):
        service = self._one("SetPublishingMode", "TransferSubscriptions", "DeleteSubscriptions")
        ids = [Earlier("subscription", self._one(2, 3) if service.startswith("Delete") else 1), 0]
        return service, {"SubscriptionIds": ids}, [{"SubscriptionIds": []}]

    def _a_republish(self):
        sound = {"SubscriptionId": Earlier("subscription", 1), "RetransmitSequenceNumber": 7}
        return "Republish", sound, [{"SubscriptionId": 0}]

    def _of_items(self, service, sound, *faults):
        return (
            service,
            {"SubscriptionId": Earlier("subscription", 1)} | sound,
            [{"SubscriptionId": 0}, *faults],
        )

    def _a_creation_of_items(self):
        sound = {"ItemsToCreate": self._some(self._item)}
        return self._of_items(
            "CreateMonitoredItems", sound, {"ItemsToCreate": []}, {"TimestampsToReturn": 4}
        )

    _a_further_creation_of_items = _a_creation_of_items

    def _a_change_of_items(self):
        wanted = ua.MonitoringParameters(**self._parameters() | {"Filter": None})
        sound = {
            "ItemsToModify": [ua.MonitoredItemModifyRequest(each, wanted) for each in self._items()]
        }
        return self._of_items(
            "ModifyMonitoredItems", sound, {"ItemsToModify": []}, {"TimestampsToReturn": 4}
        )

    def _a_change_of_mode(self):
        sound = {"MonitoredItemIds": self._items(), "MonitoringMode": self._one(0, 1, 2)}
        return self._of_items("SetMonitoringMode", sound, {"MonitoredItemIds": []})

    def _a_link(self):
        links = {
            "LinksToAdd": [Earlier("item", self._one(2, 3, 99))],
            "LinksToRemove": self._one([], [Earlier("item", 2)]),
        }
        sound = {"TriggeringItemId": Earlier("item", 1)} | links
        return self._of_items("SetTriggering", sound, {"TriggeringItemId": UNKNOWN["item"]})

    def _a_deletion_of_items(self):
        sound = {"MonitoredItemIds": [Earlier("item", self._one(1, 3, 99))]}
        return self._of_items("DeleteMonitoredItems", sound, {"MonitoredItemIds": []})
