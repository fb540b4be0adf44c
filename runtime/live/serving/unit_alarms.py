"""Shows a unit's alarms as OPC UA conditions."""

from opcua_nodes.protocol import Caller
from opcua_nodes.server import Conditions
from plant_sim import Tag
from runtime.loop.alarms import WORDS
from runtime.loop.simulation import Simulation

CONTROLLER_LOST = "ControllerLost"
RECORDING_FAILED = "RecordingFailed"
PLANT_FAILED = "PlantFailed"


class UnitAlarms:
    """Those of the simulation, and those that the server raises itself."""

    def __init__(self, simulation: Simulation, conditions: Conditions) -> None:
        self._simulation = simulation
        self._conditions = conditions
        self.names: dict[str, Tag | None] = dict.fromkeys(
            (CONTROLLER_LOST, RECORDING_FAILED, PLANT_FAILED, *WORDS)
        )
        """Every alarm, with its tag if it is on a limit."""
        self.names |= {tag.name: tag for tag in simulation.unit.tags if tag.has_alarm}
        self._own: dict[str, str] = {}
        self.active: dict[str, str] = {}
        """Messages by name, as last published."""

    async def create(self) -> None:
        for name, tag in self.names.items():
            await self._conditions.add(self._simulation.unit.name, name, tag, self._acknowledged)

    async def set(self, name: str, message: str) -> None:
        """Raise one of the server's own or, with no message, clear it."""
        self._own.pop(name, None)
        if message:
            self._own[name] = message
        await self.publish()

    async def publish(self) -> None:
        before, self.active = self.active, {**self._simulation.alarms, **self._own}
        for name in before.keys() | self.active.keys():
            if before.get(name) != self.active.get(name):
                await self._conditions.set(
                    self._simulation.unit.name, name, self.active.get(name, "")
                )

    def _acknowledged(self, caller: Caller, name: str, comment: str) -> None:
        remark = f": {comment}" if comment else ""
        self._simulation.note("call", f"Acknowledge({name}) by {caller.identity}{remark}")
