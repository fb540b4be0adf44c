"""A scenario's unit as a Gymnasium environment, on the loop that `simulate` runs."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from plant_sim import Role
from plant_sim.tags import scanned, visible_to_controllers, with_role
from runtime.errors import InputError, RunError, install_command
from runtime.loop.records import Array, Event
from runtime.loop.simulation import Simulation
from runtime.scenarios.loading import load_scenario
from runtime.scenarios.scenario import Scenario

try:
    import gymnasium
except ImportError:
    raise InputError(f"an environment needs the extra gym: {install_command('gym')}") from None

Reward = Callable[[Mapping[str, float]], float]

_ID = "softplant/Plant-v0"
# A tag's range is -1 to 1, and a faulty sensor can read beyond it.
_FARTHEST = 3.0


def make_env(
    scenario: Scenario | str | Path, unit: str | None = None, *, reward: Reward | None = None
) -> "PlantEnv":
    """One step is one control period, and one episode is the scenario's duration.

    ``reward`` gets the true value of every tag at each scan; a step earns its mean.
    """
    environment = PlantEnv(scenario, unit, reward)
    arguments = {"scenario": scenario, "unit": unit, "reward": reward}
    environment.spec = gymnasium.envs.registration.EnvSpec(
        _ID, f"{__name__}:PlantEnv", kwargs=arguments
    )
    return environment


class PlantEnv(gymnasium.Env[Any, Any]):
    """Actions are the actuators. Observations are the sample's values, then the sensors' flags."""

    def __init__(
        self, scenario: Scenario | str | Path, unit: str | None, reward: Reward | None
    ) -> None:
        self._scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        self._unit = own = self._scenario.unit(unit, "unit=")
        self._visible = visible_to_controllers(own.tags)
        self._actuators = with_role(own.tags, Role.ACTUATOR)
        self._sensors = [tag.name for tag in with_role(own.tags, Role.SENSOR)]
        self._names = [tag.name for tag in scanned(own.tags)]
        if not self._actuators:
            raise InputError(f"{own.name} has no actuator")
        self._reward = reward or self._usual_reward()
        self.action_names = [tag.name for tag in self._actuators]
        self.observation_names = [tag.name for tag in self._visible]
        self.observation_names += [f"{name}:good" for name in self._sensors]
        self.action_space = gymnasium.spaces.Box(-1, 1, (len(self._actuators),), np.float32)
        self.observation_space = gymnasium.spaces.Box(
            -_FARTHEST, _FARTHEST, (len(self.observation_names),), np.float32
        )
        self._simulation: Simulation | None = None
        self._events: list[Event] = []
        self._last = np.zeros(len(self._visible))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """With a seed, the noise is that of ``softplant run --seed``."""
        if options:
            raise InputError(f"reset takes no options, such as {next(iter(options))}")
        if seed is None and self._simulation is None:
            seed = self._scenario.seed
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**31)) if seed is None else seed
        self._events, self._last = [], np.zeros(len(self._visible))
        self._simulation = Simulation(
            self._unit, seed, self._scenario.duration_s, lambda event: self._events.append(event)
        )
        return self._observe(self._simulation)

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """An action beyond -1 to 1 is cut to that, and the rate limits apply."""
        simulation, shares = self._simulation, np.asarray(action, dtype=np.float64)
        if simulation is None or simulation.finished:
            raise RunError("call reset before the first step of each episode")
        if shares.shape != (len(self._actuators),) or not np.isfinite(shares).all():
            raise InputError(f"an action is one finite number for each of {self.action_names}")
        moves = {
            tag.name: tag.nearest(tag.low + (share + 1) / 2 * (tag.high - tag.low))
            for tag, share in zip(self._actuators, shares.tolist(), strict=True)
        }
        exchange = simulation.open_exchange()
        exchange.owner = "agent"
        simulation.commit(exchange, moves)
        simulation.close_exchange(exchange)
        rewards: list[float] = []
        while not rewards or not (simulation.at_sample or simulation.finished):
            true = dict(zip(self._names, simulation.advance().true.tolist(), strict=True))
            rewards.append(float(self._reward(true)))
        earned = sum(filter(math.isfinite, rewards)) / len(rewards)
        observation, info = self._observe(simulation)
        if simulation.finished:
            info["kpis"] = simulation.scorecard.summary()["kpis"]
        return observation, earned, False, simulation.finished, info

    def _observe(self, simulation: Simulation) -> tuple[Array, dict[str, Any]]:
        sample = simulation.sample()
        for place, tag in enumerate(self._visible):
            if sample.is_good(tag.name):
                self._last[place] = 2 * (sample[tag.name] - tag.low) / (tag.high - tag.low) - 1
        flags = [sample.is_good(name) for name in self._sensors]
        observation = np.r_[np.clip(self._last, -_FARTHEST, _FARTHEST), flags].astype(np.float32)
        values = {name: value for name, value in sample.values.items() if sample.is_good(name)}
        events, self._events = [event.message for event in self._events], []
        return observation, {"time_s": sample.time_s, "values": values, "events": events}

    def _usual_reward(self) -> Reward:
        unit, loops = self._unit, self._unit.loops()
        spans = {tag.name: tag.high - tag.low for tag in unit.tags}
        if loops:

            def reward(true: Mapping[str, float]) -> float:
                errors = [(true[tag] - true[name]) / spans[name] for name, tag in loops.items()]
                # Or an agent would earn most by leaving nothing to measure.
                return -sum(error**2 if math.isfinite(error) else 1.0 for error in errors)

            return reward
        for kpi in unit.build_plant(0).kpis():
            if kpi.name == unit.requirements.output_kpi:
                return kpi.value
        raise InputError(f"{unit.name} has no set point to follow; give a function as reward=")
