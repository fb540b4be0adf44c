"""The speed limit as a ceiling on the bottom temperature, which removes the DAE's high index."""

import math
from bisect import bisect

import numpy as np

from plant_sim.lyo.vial import Array, Vial

_DEPTHS = np.linspace(0, 1, 201) ** 2 * (1 - 1e-6)
# Each pass takes the stored heat from the one before. Three give the speed to about 1e-6.
_PASSES = 3


class SpeedCeiling:
    """The bottom temperature at which the front moves at exactly ``speed``, by its depth."""

    def __init__(self, vial: Vial, speed: float) -> None:
        self._fronts: list[float] = []
        if math.isinf(speed):
            return
        from scipy.interpolate import CubicSpline

        fronts = _DEPTHS * vial.height
        warming = np.zeros((vial.parameters.nodes, len(fronts)))
        for _ in range(_PASSES):
            spline = CubicSpline(fronts, _profiles(vial, speed, fronts, warming), axis=1)
            warming = speed * spline(fronts, 1)
        # Plain numbers: calling the spline would cost more than the model's equations.
        self._fronts = fronts[:-1].tolist()
        self._cubics: list[list[float]] = spline.c[:, :, -1].T.tolist()

    def at(self, front: float) -> tuple[float, float]:
        """The ceiling in K, and its slope in K/m."""
        if not self._fronts:
            return math.inf, 0.0
        piece = max(bisect(self._fronts, front) - 1, 0)
        (a, b, c, d), x = self._cubics[piece], front - self._fronts[piece]
        return ((a * x + b) * x + c) * x + d, (3 * a * x + 2 * b) * x + c


def _profiles(vial: Vial, speed: float, fronts: Array, warming: Array) -> Array:
    """March down from the front, solving each node's heat balance for the node below."""
    p, diffusivity = vial.parameters, vial.diffusivity
    thickness = vial.height - fronts
    spacing = thickness / (p.nodes - 1)
    resistance = np.array([vial.resistance(front) for front in fronts.tolist()])
    pressure = vial.pressure + speed * vial.removed_density * resistance
    rows = np.empty_like(warming)
    rows[0] = p.saturation_slope_k / (p.saturation_intercept - np.log(pressure))
    gradient = vial.front_cooling(rows[0], speed) / vial.conductivity
    for node in range(p.nodes - 1):
        stored = warming[node] - vial.side_warming(rows[node], thickness)
        if node == 0:
            bend = (stored - speed * gradient) * spacing**2 / (2 * diffusivity)
            rows[1] = rows[0] + spacing * gradient + bend
            continue
        drift = (1 - node / (p.nodes - 1)) * speed * spacing / (2 * diffusivity)
        bend = stored * spacing**2 / diffusivity
        rows[node + 1] = (2 * rows[node] - (1 - drift) * rows[node - 1] + bend) / (1 + drift)
    return rows
