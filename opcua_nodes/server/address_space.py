"""Adds nodes by dotted path, with every attribute that a strict client looks at."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from datetime import datetime
from typing import Any

from asyncua import ua

from opcua_nodes.corrections.publishing import Stamp
from opcua_nodes.corrections.server import CheckedServer
from opcua_nodes.corrections.sessions import MethodHandler, Session, WriteHandler
from opcua_nodes.protocol import NAMESPACE_INDEX, WHOLE_SERVER
from opcua_nodes.server.arguments import Argument, convert_all
from opcua_nodes.server.engineering_units import unit_information
from plant_sim.tags import Role, Tag

_IDS = ua.ObjectIds
_WAITING = ua.DataValue(StatusCode=ua.StatusCode(ua.StatusCodes.BadWaitingForInitialData))


def node_id(path: str) -> ua.NodeId:
    return ua.NodeId(path, NAMESPACE_INDEX)


class AddressSpace:
    """Objects are made as paths need them, so the browse tree follows the dots."""

    def __init__(
        self, server: CheckedServer, number_type: str = "Double", has_history: bool = False
    ) -> None:
        self.server = server
        self.historized: set[ua.NodeId] = set()
        self._has_history = has_history
        self._number_type = ua.VariantType[number_type]
        self._objects = {"": ua.NodeId(_IDS.ObjectsFolder)}

    def stamp(self, moment: datetime) -> Stamp:
        """What makes tags' values of that moment."""
        return Stamp(self._number_type, moment)

    async def add_tag(self, path: str, tag: Tag, on_write: WriteHandler | None) -> None:
        """An AnalogItem, Bad until its first value."""
        if self._has_history and tag.role is not Role.ESTIMATE:
            self.historized.add(node_id(path))
        blank = ua.Variant(0.0, self._number_type)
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
        if node_id(path) in self.historized:
            attributes.Historizing = True
            attributes.AccessLevel |= ua.AccessLevel.HistoryRead.mask
            attributes.UserAccessLevel = attributes.AccessLevel
        await self._add(path, ua.NodeClass.Variable, attributes, _IDS.HasComponent, kind)
        if on_write is not None:
            self.server.handlers.writes[node_id(path)] = on_write

    async def add_method(
        self,
        path: str,
        description: str,
        arguments: Sequence[Argument],
        serve: Callable[..., Awaitable[None]],
    ) -> None:
        """``serve`` gets the caller, then the converted arguments."""
        attributes = ua.MethodAttributes(
            Description=ua.LocalizedText(description), Executable=True, UserExecutable=True
        )
        await self._add(path, ua.NodeClass.Method, attributes, _IDS.HasComponent, _IDS.Null)
        if arguments:
            declared = [argument.declaration() for argument in arguments]
            await self._add_property(path, "InputArguments", declared, _IDS.Argument)
        key = (node_id(path.rpartition(".")[0]), node_id(path))
        self.server.handlers.methods[key] = _checking(arguments, serve)

    async def share_method(
        self,
        path: str,
        method: ua.NodeId,
        arguments: Sequence[Argument],
        serve: Callable[..., Awaitable[None]],
    ) -> None:
        """Give an object a method that the standard declares."""
        await self.server.get_node(node_id(path)).add_reference(method, _IDS.HasComponent)
        self.server.handlers.methods[node_id(path), method] = _checking(arguments, serve)

    async def add_condition(
        self, path: str, kind: ua.NodeId, fields: Mapping[str, ua.Variant]
    ) -> None:
        """``fields`` are by browse path, with a state before its own "/Id"."""
        attributes = ua.ObjectAttributes()
        await self._add(path, ua.NodeClass.Object, attributes, _IDS.HasComponent, kind.Identifier)
        source = self.server.get_node(fields["SourceNode"].Value)
        await source.add_reference(node_id(path), _IDS.HasCondition)
        for name, value in fields.items():
            is_state = f"{name}/Id" in fields
            await self._add(
                f"{path}.{name.replace('/', '.')}",
                ua.NodeClass.Variable,
                _variable_attributes(value, value.VariantType.value, writable=False),
                _IDS.HasComponent if is_state else _IDS.HasProperty,
                _IDS.TwoStateVariableType if is_state else _IDS.PropertyType,
            )

    async def set_fields(self, path: str, fields: Mapping[str, ua.Variant]) -> None:
        for name, value in fields.items():
            field = node_id(f"{path}.{name.replace('/', '.')}")
            await self.server.set_value(field, ua.DataValue(value))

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
            notifies = "." not in path and path != WHOLE_SERVER
            attributes = ua.ObjectAttributes(EventNotifier=int(notifies))
            await self._add(path, ua.NodeClass.Object, attributes, reference, _IDS.BaseObjectType)
            self._objects[path] = node_id(path)
        return self._objects[path]

    async def _add(
        self, path: str, node_class: ua.NodeClass, attributes: Any, reference: int, kind: int
    ) -> None:
        parent, _, name = path.rpartition(".")
        is_standard = kind in (_IDS.PropertyType, _IDS.TwoStateVariableType)
        attributes.DisplayName = ua.LocalizedText(name)
        item = ua.AddNodesItem(
            ParentNodeId=node_id(parent) if is_standard else await self._object(parent),
            ReferenceTypeId=ua.NodeId(reference),
            RequestedNewNodeId=node_id(path),
            # The standard's own properties are found by their names in namespace 0.
            BrowseName=ua.QualifiedName(name, 0 if is_standard else NAMESPACE_INDEX),
            NodeClass=node_class,
            NodeAttributes=attributes,
            TypeDefinition=ua.NodeId(kind),
        )
        (await self.server.iserver.isession.add_nodes([item]))[0].StatusCode.check()


def _checking(
    arguments: Sequence[Argument], serve: Callable[..., Awaitable[None]]
) -> MethodHandler:
    async def handle(session: Session, given: Sequence[ua.Variant]) -> None:
        await serve(session, *convert_all(arguments, given))

    return handle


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
