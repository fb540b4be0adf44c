"""Adds nodes by dotted path, with every attribute that a strict client looks at."""

from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from asyncua import ua

from opcua_nodes.corrections.sessions import CheckedServer, Session, WriteHandler
from opcua_nodes.protocol import NAMESPACE_INDEX
from opcua_nodes.server.arguments import Argument, convert_all
from opcua_nodes.server.engineering_units import unit_information
from plant_sim.tags import Tag

_IDS = ua.ObjectIds
_WAITING = ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.BadWaitingForInitialData))


def node_id(path: str) -> ua.NodeId:
    return ua.NodeId(path, NAMESPACE_INDEX)


class AddressSpace:
    """Objects are made as paths need them, so the browse tree follows the dots."""

    def __init__(self, server: CheckedServer) -> None:
        self.server = server
        self._objects = {"": ua.NodeId(_IDS.ObjectsFolder)}

    async def add_tag(self, path: str, tag: Tag, on_write: WriteHandler | None) -> None:
        """An AnalogItem, Bad until its first value."""
        blank = ua.Variant(0.0, ua.VariantType.Double)
        await self.add_variable(path, blank, tag.description, on_write, _IDS.AnalogItemType)
        await self.server.set_value(node_id(path), _WAITING)
        span = ua.Range(Low=float(tag.low), High=float(tag.high))
        await self._add_property(path, "EURange", span, _IDS.Range)
        units = unit_information(tag.unit)
        await self._add_property(path, "EngineeringUnits", units, _IDS.EUInformation)

    async def add_variable(
        self,
        path: str,
        value: ua.Variant,
        description: str,
        on_write: WriteHandler | None = None,
        kind: int = _IDS.BaseDataVariableType,
    ) -> None:
        attributes = _variable_attributes(value, value.VariantType.value, on_write is not None)
        attributes.Description = ua.LocalizedText(description)
        await self._add(path, ua.NodeClass.Variable, attributes, _IDS.HasComponent, kind)
        if on_write is not None:
            self.server.write_handlers[node_id(path)] = on_write

    async def add_method(
        self,
        path: str,
        description: str,
        arguments: Sequence[Argument],
        serve: Callable[..., Awaitable[None]],
    ) -> None:
        """``serve`` gets the caller, then the converted arguments."""

        async def handle(session: Session, given: Sequence[ua.Variant]) -> None:
            await serve(session, *convert_all(arguments, given))

        attributes = ua.MethodAttributes(
            Description=ua.LocalizedText(description), Executable=True, UserExecutable=True
        )
        await self._add(path, ua.NodeClass.Method, attributes, _IDS.HasComponent, _IDS.Null)
        if arguments:
            declared = [argument.declaration() for argument in arguments]
            await self._add_property(path, "InputArguments", declared, _IDS.Argument)
        self.server.method_handlers[node_id(path)] = (node_id(path.rpartition(".")[0]), handle)

    async def _add_property(self, owner: str, name: str, value: Any, data_type: int) -> None:
        variant = ua.Variant(value, ua.VariantType.ExtensionObject)
        attributes = _variable_attributes(variant, data_type, writable=False)
        path = f"{owner}.{name}"
        await self._add(
            path, ua.NodeClass.Variable, attributes, _IDS.HasProperty, _IDS.PropertyType
        )

    async def _object(self, path: str) -> ua.NodeId:
        if path not in self._objects:
            reference = _IDS.HasComponent if "." in path else _IDS.Organizes
            attributes = ua.ObjectAttributes()
            await self._add(path, ua.NodeClass.Object, attributes, reference, _IDS.BaseObjectType)
            self._objects[path] = node_id(path)
        return self._objects[path]

    async def _add(
        self, path: str, node_class: ua.NodeClass, attributes: Any, reference: int, kind: int
    ) -> None:
        parent, _, name = path.rpartition(".")
        is_property = reference == _IDS.HasProperty
        attributes.DisplayName = ua.LocalizedText(name)
        item = ua.AddNodesItem(
            ParentNodeId=node_id(parent) if is_property else await self._object(parent),
            ReferenceTypeId=ua.NodeId(reference),
            RequestedNewNodeId=node_id(path),
            # The standard's own properties are found by their names in namespace 0.
            BrowseName=ua.QualifiedName(name, 0 if is_property else NAMESPACE_INDEX),
            NodeClass=node_class,
            NodeAttributes=attributes,
            TypeDefinition=ua.NodeId(kind),
        )
        (await self.server.iserver.isession.add_nodes([item]))[0].StatusCode.check()


def _variable_attributes(
    value: ua.Variant, data_type: int, writable: bool
) -> ua.VariableAttributes:
    access = ua.AccessLevel.CurrentRead.mask | (ua.AccessLevel.CurrentWrite.mask * writable)
    return ua.VariableAttributes(
        Value=value,
        DataType=ua.NodeId(data_type),
        ValueRank=ua.ValueRank.OneDimension if value.is_array else ua.ValueRank.Scalar,
        ArrayDimensions=[len(value.Value)] if value.is_array else [],
        AccessLevel=access,
        UserAccessLevel=access,
    )
