"""Adds nodes by dotted path, with every attribute that a strict client looks at."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from asyncua import ua

from opcua_nodes.protocol import NAMESPACE_INDEX, WHOLE_SERVER
from opcua_nodes.server.arguments import Argument, convert_all
from opcua_nodes.server.engineering_units import unit_information
from opcua_nodes.services.dispatch import Services
from opcua_nodes.services.handlers import WriteHandler
from opcua_nodes.services.nodes import TYPES, Slot, standard
from opcua_nodes.services.session import Session
from opcua_nodes.services.status import CODES
from opcua_nodes.services.values import Stamp, as_of_now, no_value
from plant_sim.tags import Role, Tag

_ACCESS = ua.AccessLevel
_WAITING = no_value(ua.StatusCode(CODES.BadWaitingForInitialData))


def node_id(path: str) -> ua.NodeId:
    return ua.NodeId(path, NAMESPACE_INDEX)


class AddressSpace:
    """Objects are made as paths need them, so the browse tree follows the dots."""

    def __init__(self, services: Services, number_type: str = "Double") -> None:
        self.services, self.nodes = services, services.nodes
        self._number_type = TYPES[number_type]

    def stamp(self, wall_s: float | None = None) -> Stamp:
        """What makes the values of that moment: by default, now."""
        return Stamp(self._number_type, time.time() if wall_s is None else wall_s)

    def add_tag(self, path: str, tag: Tag, on_write: WriteHandler | None) -> Slot:
        """An AnalogItem or a TwoStateDiscrete, Bad until its first value."""
        has_history = self.services.history.is_kept and tag.role is not Role.ESTIMATE
        blank = ua.Variant(False) if tag.on_off else ua.Variant(0.0, self._number_type)
        kind = "TwoStateDiscreteType" if tag.on_off else "AnalogItemType"
        slot = self.add_variable(path, blank, tag.description, on_write, kind, has_history)
        slot.value = _WAITING
        if tag.on_off:
            for name, word in (("FalseState", "Off"), ("TrueState", "On")):
                self.add_field(f"{path}.{name}", ua.Variant(ua.LocalizedText(word)))
            return slot
        span = ua.Range(Low=float(tag.low), High=float(tag.high))
        self.add_field(f"{path}.EURange", _structure(span), data_type="Range")
        units = _structure(unit_information(tag.unit))
        self.add_field(f"{path}.EngineeringUnits", units, data_type="EUInformation")
        return slot

    def add_variable(
        self,
        path: str,
        value: ua.Variant,
        description: str,
        on_write: WriteHandler | None = None,
        kind: str = "BaseDataVariableType",
        has_history: bool = False,
    ) -> Slot:
        access = _ACCESS.CurrentWrite.mask * bool(on_write) | _ACCESS.HistoryRead.mask * has_history
        attributes = _variable(value, access)
        attributes |= {"Description": ua.LocalizedText(description), "Historizing": has_history}
        self._add(path, ua.NodeClass.Variable, attributes, kind)
        if on_write is not None:
            self.services.handlers.writes[node_id(path)] = on_write
        return self.nodes.slot(node_id(path))

    def add_field(
        self, path: str, value: ua.Variant, kind: str = "PropertyType", data_type: str = ""
    ) -> Slot:
        """A variable that the standard declares, and that is found by its name in namespace 0."""
        attributes = _variable(value) | ({"DataType": standard(data_type)} if data_type else {})
        self._add(path, ua.NodeClass.Variable, attributes, kind, namespace=0)
        return self.nodes.slot(node_id(path))

    def add_object(self, path: str, kind: str, namespace: int = NAMESPACE_INDEX) -> None:
        """A unit's object notifies of the unit's events, and passes them on to the Server's."""
        is_unit = "." not in path and path != WHOLE_SERVER
        self._add(path, ua.NodeClass.Object, {"EventNotifier": int(is_unit)}, kind, namespace)
        if is_unit:
            self.nodes.link(standard("Server"), "HasNotifier", node_id(path))

    def add_method(
        self,
        path: str,
        description: str,
        arguments: Sequence[Argument],
        serve: Callable[..., Any],
        outputs: Sequence[Argument] = (),
    ) -> None:
        """``serve`` gets the caller, then the converted arguments."""
        about = ua.LocalizedText(description)
        attributes = {"Description": about, "Executable": True, "UserExecutable": True}
        self._add(path, ua.NodeClass.Method, attributes, None)
        for name, listed in (("InputArguments", arguments), ("OutputArguments", outputs)):
            if listed:
                declared = _structure([argument.declaration() for argument in listed])
                self.add_field(f"{path}.{name}", declared, data_type="Argument")
        self._handle(path.rpartition(".")[0], node_id(path), arguments, serve)

    def share_method(
        self, path: str, method: str, arguments: Sequence[Argument], serve: Callable[..., Any]
    ) -> None:
        """Give an object a method that the standard declares."""
        self.nodes.link(node_id(path), "HasComponent", standard(method), both_ways=False)
        self._handle(path, standard(method), arguments, serve)

    def _handle(
        self,
        owner: str,
        method: ua.NodeId,
        arguments: Sequence[Argument],
        serve: Callable[..., Any],
    ) -> None:
        def handle(session: Session, given: Sequence[ua.Variant]) -> Any:
            return serve(session.login, *convert_all(arguments, given))

        self.services.handlers.methods[node_id(owner), method] = handle

    def _add(
        self,
        path: str,
        node_class: ua.NodeClass,
        attributes: dict[str, Any],
        kind: str | None,
        namespace: int = NAMESPACE_INDEX,
    ) -> None:
        parent, _, name = path.rpartition(".")
        if parent and node_id(parent) not in self.nodes:
            self.add_object(parent, "BaseObjectType")
        browse_name, type_id = ua.QualifiedName(name, namespace), standard(kind) if kind else None
        self.nodes.add(node_id(path), browse_name, node_class, attributes, type_id)
        if parent:
            reference = "HasProperty" if kind == "PropertyType" else "HasComponent"
            self.nodes.link(node_id(parent), reference, node_id(path))
        else:
            self.nodes.link(standard("ObjectsFolder"), "Organizes", node_id(path))


def _structure(value: Any) -> ua.Variant:
    return ua.Variant(value, TYPES.ExtensionObject)


def _variable(value: ua.Variant, more_access: int = 0) -> dict[str, Any]:
    access = _ACCESS.CurrentRead.mask | more_access
    return {
        "Value": as_of_now(value),
        "DataType": ua.NodeId(value.VariantType.value),
        "ValueRank": int(ua.ValueRank.OneDimension if value.is_array else ua.ValueRank.Scalar),
        "ArrayDimensions": [len(value.Value)] if value.is_array else [],
        "AccessLevel": access,
        "UserAccessLevel": access,
        "MinimumSamplingInterval": 0,
        "Historizing": False,
    }
