"""Which readings far from the estimate to believe: a bath, an open window, a stove."""

from collections.abc import Mapping

import numpy as np

from whitebox_mpc.control.estimation.coordinates import Coordinates
from whitebox_mpc.control.estimation.ranges import is_temperature, range_of
from whitebox_mpc.control.estimation.sensors import Sensors, split_height
from whitebox_mpc.plant.engine.declarations import Range
from whitebox_mpc.units import Flags, Floats

#: Warm water rises, so a sensor that is this much warmer than one above it disagrees (assumed).
_INVERSION_K = 3.0
#: Of a leap in a room's air, so much may be in all of its masses (assumed).
_SHARED = 0.3


class InnovationGate:
    """A *leap* is a surprising reading that the plant could well have made.

    It is believed once a second one confirms it: in the same tank, or in the next step.
    """

    def __init__(
        self, sensors: Sensors, coordinates: Coordinates, ranges: Mapping[str, Range]
    ) -> None:
        self._sensors, self._coordinates = sensors, coordinates
        self._likely = np.array([range_of(name, ranges).likely for name in sensors.names]).T
        places: dict[str, list[tuple[float, int]]] = {}
        for position, name in enumerate(sensors.names):
            tank, height = split_height(name)
            if is_temperature(name):
                places.setdefault(tank or name, []).append((height, position))
        #: The thermometers of each tank from the bottom up, and each other one alone.
        self._groups = [np.array([at for _, at in sorted(found)]) for found in places.values()]

    def leaps(self, before: Floats, is_far: Flags, readings: Floats, last: Floats) -> Floats:
        """Return each sensor's leaps in a row. One that has not moved makes none."""
        is_leap = np.zeros_like(is_far)
        for group in self._groups:
            shown = readings[group]
            is_leap[group] = not (np.fmax.accumulate(shown) - shown > _INVERSION_K).any()
        is_leap &= is_far & (readings >= self._likely[0]) & (readings <= self._likely[1])
        is_leap &= (readings != last) | (before > 1)
        return np.where(np.isnan(readings), before, (before + 1) * is_leap)

    def believed(self, leaps: Floats, readings: Floats) -> Flags:
        leaps, believed = leaps * np.isfinite(readings), np.zeros(leaps.size, bool)
        for group in self._groups:
            believed[group] = (leaps[group] > 0) & (leaps[group].sum() > 1)
        return believed

    def doubt(self, state: Floats, off_k: Floats) -> Floats:
        """Return the covariance to add to the state's, so that it can move by `off_k`."""
        coordinates = self._coordinates
        size = len(coordinates.in_tank)
        nudged = coordinates.shifted(state, np.eye(size + 1, size, -1))
        shown = self._sensors.show(nudged, np.zeros((size + 1, len(self._sensors.meters))))
        is_seen, added = np.abs(shown[1:] - shown[0]) > 1e-6, np.zeros((size, size))
        for group in self._groups:
            seen = is_seen[:, group].any(axis=1)
            near, part = coordinates.correlations[seen].any(0), coordinates.of_one_part[seen].any(0)
            shape = coordinates.correlations * np.outer(near, near)
            added += (shape + _SHARED**2 * np.outer(part, part)) * np.max(off_k[group] ** 2)
        return added
