"""NodeSet2 XML, which PLC tools import to learn a server's nodes without connecting to it."""

import asyncio
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from asyncua import Node, ua

from opcua_nodes.corrections.server import CheckedServer
from opcua_nodes.protocol import NAMESPACE_INDEX, NAMESPACE_URI, WHOLE_SERVER
from opcua_nodes.server.address_space import AddressSpace
from opcua_nodes.server.operator_methods import add_operator_methods
from opcua_nodes.server.unit_nodes import UnitNodes
from plant_sim.tags import Tag

_SCHEMA = "http://opcfoundation.org/UA/2011/03/UANodeSet.xsd"
_TYPES_SCHEMA = "http://opcfoundation.org/UA/2008/02/Types.xsd"
_STRUCTURES = {
    "Range": ("Low", "High"),
    "EUInformation": ("NamespaceUri", "UnitId", "DisplayName", "Description"),
    "Argument": ("Name", "DataType", "ValueRank", "ArrayDimensions", "Description"),
}


def nodeset_xml(units: Mapping[str, Sequence[Tag]], number_type: str) -> str:
    """Tags, loop variables and methods, but no alarms, which clients learn of by events.

    They are taken from a server that never listens, so that they cannot differ from a real one.
    """
    root = Element("UANodeSet", xmlns=_SCHEMA)
    SubElement(SubElement(root, "NamespaceUris"), "Uri").text = NAMESPACE_URI
    model = SubElement(SubElement(root, "Models"), "Model", ModelUri=NAMESPACE_URI)
    SubElement(model, "RequiredModel", ModelUri="http://opcfoundation.org/UA/")
    SubElement(root, "Aliases")
    asyncio.run(_add_units(root, units, number_type))
    indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + tostring(root, encoding="unicode")


class _NeverCalled:
    """Stands in for the handler of requests, of which there will be none."""

    def __getattr__(self, name: str) -> Any:
        return lambda *_: None


async def _add_units(root: Element, units: Mapping[str, Sequence[Tag]], number_type: str) -> None:
    server = CheckedServer()
    await server.init()
    await server.register_namespace(NAMESPACE_URI)
    space = AddressSpace(server, number_type, has_history=False)
    handler: Any = _NeverCalled()
    for name, tags in units.items():
        await UnitNodes(space, name, tags).create(handler)
        await add_operator_methods(space, f"{name}.Loop", handler, one_unit=True)
    await add_operator_methods(space, WHOLE_SERVER, handler, one_unit=False)
    await _add_children(root, server, server.nodes.objects)


async def _add_children(root: Element, server: CheckedServer, parent: Node) -> None:
    # Not every hierarchical reference: those that route events would give a node twice.
    children = [
        *await parent.get_references(ua.ObjectIds.Organizes, ua.BrowseDirection.Forward),
        *await parent.get_references(ua.ObjectIds.Aggregates, ua.BrowseDirection.Forward),
    ]
    for child in children:
        if child.NodeId.NamespaceIndex == NAMESPACE_INDEX:
            node = server.get_node(child.NodeId)
            root.append(await _element(node, child, parent.nodeid))
            await _add_children(root, server, node)


async def _element(node: Node, reference: ua.ReferenceDescription, parent: ua.NodeId) -> Element:
    name = reference.BrowseName
    element = Element(
        f"UA{reference.NodeClass.name}",
        NodeId=_id(node.nodeid),
        BrowseName=f"1:{name.Name}" if name.NamespaceIndex else name.Name,
        ParentNodeId=_id(parent),
    )
    SubElement(element, "DisplayName").text = name.Name
    if description := (await node.read_description()).Text:
        SubElement(element, "Description").text = description
    references = SubElement(element, "References")
    kind = _id(reference.ReferenceTypeId)
    SubElement(references, "Reference", ReferenceType=kind, IsForward="false").text = _id(parent)
    if not reference.TypeDefinition.is_null():
        kind = f"i={ua.ObjectIds.HasTypeDefinition}"
        SubElement(references, "Reference", ReferenceType=kind).text = _id(reference.TypeDefinition)
    if reference.NodeClass == ua.NodeClass.Variable:
        await _describe_variable(element, node)
    return element


async def _describe_variable(element: Element, node: Node) -> None:
    element.set("DataType", _id(await node.read_data_type()))
    for name in ("ValueRank", "AccessLevel", "UserAccessLevel"):
        element.set(name, str(int((await node.read_attribute(ua.AttributeIds[name])).Value.Value)))
    if dimensions := await node.read_array_dimensions():
        element.set("ArrayDimensions", ",".join(map(str, dimensions)))
    variant = (await node.read_data_value(raise_on_bad_status=False)).Value
    # Ranges, units and arguments belong to the model. Other values belong to a run.
    if variant.VariantType == ua.VariantType.ExtensionObject:
        holder = SubElement(element, "Value")
        # asyncua clears is_array on the value that a node is added with.
        is_list = isinstance(variant.Value, list)
        if is_list:
            holder = SubElement(holder, "ListOfExtensionObject", xmlns=_TYPES_SCHEMA)
        for value in variant.Value if is_list else [variant.Value]:
            holder.append(_structure(value))


def _structure(value: Any) -> Element:
    kind = type(value).__name__
    element = Element("ExtensionObject", xmlns=_TYPES_SCHEMA)
    encoding = getattr(ua.ObjectIds, f"{kind}_Encoding_DefaultXml")
    SubElement(SubElement(element, "TypeId"), "Identifier").text = f"i={encoding}"
    body = SubElement(SubElement(element, "Body"), kind)
    for name in _STRUCTURES[kind]:
        field, content = SubElement(body, name), getattr(value, name)
        if isinstance(content, ua.LocalizedText):
            SubElement(field, "Text").text = content.Text
        elif isinstance(content, ua.NodeId):
            SubElement(field, "Identifier").text = _id(content)
        elif isinstance(content, list):
            for length in content:
                SubElement(field, "UInt32").text = str(length)
        else:
            field.text = str(content)
    return element


def _id(node_id: ua.NodeId) -> str:
    """A file counts only the namespaces that it lists, so there ours is 1."""
    return f"ns=1;s={node_id.Identifier}" if node_id.NamespaceIndex else f"i={node_id.Identifier}"
