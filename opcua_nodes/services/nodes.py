"""asyncua's address space, with a quick way to change values and to be told of changes."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import Any, TypeAlias

from asyncua import ua
from asyncua.server.address_space import (
    AddressSpace,
    AttributeValue,
    NodeData,
    NodeManagementService,
)

from opcua_nodes.services.status import CODES, StatusError
from opcua_nodes.services.values import as_of_now

IDS, ATTRIBUTES, TYPES = ua.ObjectIds, ua.AttributeIds, ua.VariantType
Slot: TypeAlias = AttributeValue
"""Where one attribute of one node is kept."""

_ATTRIBUTE_TYPES = {
    "NodeId": TYPES.NodeId,
    "NodeClass": TYPES.Int32,
    "BrowseName": TYPES.QualifiedName,
    "DisplayName": TYPES.LocalizedText,
    "Description": TYPES.LocalizedText,
    "WriteMask": TYPES.UInt32,
    "UserWriteMask": TYPES.UInt32,
    "EventNotifier": TYPES.Byte,
    "DataType": TYPES.NodeId,
    "ValueRank": TYPES.Int32,
    "ArrayDimensions": TYPES.UInt32,
    "AccessLevel": TYPES.Byte,
    "UserAccessLevel": TYPES.Byte,
    "MinimumSamplingInterval": TYPES.Double,
    "Historizing": TYPES.Boolean,
    "Executable": TYPES.Boolean,
    "UserExecutable": TYPES.Boolean,
}


@cache
def standard(name: str) -> ua.NodeId:
    """The id of a node that the specification defines."""
    return ua.NodeId(getattr(IDS, name))


def publish(changes: Iterable[tuple[Slot, ua.DataValue]]) -> None:
    """Give slots new values, unchecked. A value must not be changed afterwards."""
    for slot, value in changes:
        slot.value = value
        for watcher in slot.datachange_callbacks.values():
            watcher()


def value_in(slot: Slot) -> ua.DataValue:
    return slot.value if slot.value_callback is None else slot.value_callback()


class Nodes:
    """Those of the standard to begin with. All are added before any client connects."""

    def __init__(self) -> None:
        # It takes a fifth of a second to import.
        from asyncua.server.standard_address_space.standard_address_space import fill_address_space

        self._space = AddressSpace()
        fill_address_space(NodeManagementService(self._space))
        self._subtypes: dict[ua.NodeId, frozenset[ua.NodeId]] = {}
        self._constants: dict[tuple[str, int], Slot] = {}

    def __contains__(self, node_id: ua.NodeId) -> bool:
        return node_id in self._space

    def references(self, node_id: ua.NodeId) -> list[ua.ReferenceDescription]:
        references: list[ua.ReferenceDescription] = self._node(node_id).references
        return references

    def children(self, node_id: ua.NodeId, *kinds: str) -> Iterator[ua.ReferenceDescription]:
        """Its forward references of these types, or of their subtypes."""
        wanted = frozenset().union(*(self.subtypes(standard(kind)) for kind in kinds))
        return (r for r in self.references(node_id) if r.IsForward and r.ReferenceTypeId in wanted)

    def subtypes(self, type_id: ua.NodeId) -> frozenset[ua.NodeId]:
        """With the type itself."""
        if type_id not in self._subtypes:
            below = (
                self.subtypes(each.NodeId)
                for each in self.references(type_id)
                if each.IsForward and each.ReferenceTypeId == standard("HasSubtype")
            )
            self._subtypes[type_id] = frozenset([type_id]).union(*below)
        return self._subtypes[type_id]

    def slot(self, node_id: ua.NodeId, attribute: int = ATTRIBUTES.Value) -> Slot:
        slot = self._node(node_id).attributes.get(attribute)
        # asyncua gives every data type a definition, even one that has none.
        if slot is None or (
            attribute == ATTRIBUTES.DataTypeDefinition and slot.value.Value.Value is None
        ):
            raise StatusError(CODES.BadAttributeIdInvalid)
        return slot

    def attribute(self, node_id: ua.NodeId, name: str) -> Any:
        """None if the node has no such attribute."""
        slot = self._node(node_id).attributes.get(ATTRIBUTES[name])
        return None if slot is None else value_in(slot).Value.Value

    def property_value(self, node_id: ua.NodeId, name: str) -> Any:
        """None if the node has no such property."""
        found = (r for r in self.children(node_id, "HasProperty") if r.BrowseName.Name == name)
        return next((self.attribute(each.NodeId, "Value") for each in found), None)

    def variant_type(self, node_id: ua.NodeId) -> ua.VariantType:
        """The built-in type in which a variable's value travels."""
        data_type = self.attribute(node_id, "DataType")
        if data_type in self.subtypes(standard("Enumeration")):
            return TYPES.Int32
        built_in = range(TYPES.Boolean, TYPES.ExtensionObject + 1)
        return next(TYPES(n) for n in built_in if data_type in self.subtypes(ua.NodeId(n)))

    def set(self, node_id: ua.NodeId, variant: ua.Variant) -> None:
        publish([(self.slot(node_id), as_of_now(variant))])

    def compute(self, node_id: ua.NodeId, find: Callable[[], ua.Variant]) -> Slot:
        """Have a value worked out whenever it is read."""
        slot = self.slot(node_id)
        slot.value_callback = lambda: as_of_now(find())
        return slot

    def add(
        self,
        node_id: ua.NodeId,
        name: ua.QualifiedName,
        node_class: ua.NodeClass,
        attributes: Mapping[str, Any],
        type_id: ua.NodeId | None,
    ) -> None:
        """It has no parent until it is linked to one."""
        if node_id in self._space:
            raise ValueError(f"two nodes would have the id {node_id.to_string()}")
        node = self._space[node_id] = NodeData(node_id)
        common = {"NodeId": node_id, "NodeClass": node_class, "BrowseName": name}
        common |= {"DisplayName": ua.LocalizedText(name.Name), "WriteMask": 0, "UserWriteMask": 0}
        for key, value in {**common, "Description": ua.LocalizedText(), **attributes}.items():
            node.attributes[ATTRIBUTES[key]] = self._new_slot(key, value)
        if type_id is not None:
            node.references.append(self._reference("HasTypeDefinition", type_id, True))

    def link(self, source: ua.NodeId, kind: str, target: ua.NodeId, both_ways: bool = True) -> None:
        self.references(source).append(self._reference(kind, target, True))
        if both_ways:
            self.references(target).append(self._reference(kind, source, False))

    def remove(self, node_id: ua.NodeId) -> None:
        """With all that is below it."""
        below = [each.NodeId for each in self.children(node_id, "Aggregates", "Organizes")]
        for reference in self.references(node_id):
            if reference.NodeId in self._space:
                others = self.references(reference.NodeId)
                others[:] = [each for each in others if each.NodeId != node_id]
        del self._space[node_id]
        for child in below:
            if child in self._space:
                self.remove(child)

    def _node(self, node_id: ua.NodeId) -> NodeData:
        if (node := self._space.get(node_id)) is None:
            raise StatusError(CODES.BadNodeIdUnknown)
        return node

    def _new_slot(self, name: str, value: Any) -> Slot:
        if name == "Value":
            return Slot(value)
        if not isinstance(value, int):
            return Slot(ua.DataValue(ua.Variant(value, _ATTRIBUTE_TYPES[name])))
        # Half of all attributes are one of a few small numbers, and none of those ever changes.
        if (name, value) not in self._constants:
            variant = ua.Variant(value, _ATTRIBUTE_TYPES[name])
            self._constants[name, value] = Slot(ua.DataValue(variant))
        return self._constants[name, value]

    def _reference(self, kind: str, target: ua.NodeId, is_forward: bool) -> ua.ReferenceDescription:
        described = (self.attribute(target, n) for n in ("BrowseName", "DisplayName", "NodeClass"))
        defines = standard("HasTypeDefinition")
        types = (
            each.NodeId
            for each in self.references(target)
            if each.IsForward and each.ReferenceTypeId == defines
        )
        type_id = next(types, standard("Null"))
        return ua.ReferenceDescription(standard(kind), is_forward, target, *described, type_id)
