"""The few numbers in which the filter corrects a state: temperatures, and each tank's outline."""

import re
from functools import cached_property

import numpy as np

from whitebox_mpc.matrices import block_diag
from whitebox_mpc.plant.engine.protocol import Plant
from whitebox_mpc.scenario.demands import FIRST_ROOM
from whitebox_mpc.scenario.estimator import Estimator
from whitebox_mpc.units import Flags, Floats, Ints

#: So much of an integral, which runs from 0 to 1, is as uncertain as a kelvin.
_PER_K = 0.3
_TEMPERATURE = re.compile(r"_[ck](\[\d+\])?$")
#: The model works these out itself, and no controller could report them.
_DERIVED = ("source_w", "drawn_w", "undisturbed")
#: The share of a tank's height over which errors are alike (assumed).
_ALIKE_OVER = 1.0
#: How far a temperature may be off at first (assumed); in a tank, and elsewhere.
_TANK_SPREAD_K, _SPREAD_K = 8.0, 2.0
#: A tank's layers drift this much more than other masses, since no model mixes them just right.
_TANK_DRIFT = 20.0


def switches_of(plant: Plant) -> Ints:
    """Return the places in a state that a controller could report."""
    names = plant.state_names
    return np.flatnonzero([not (_TEMPERATURE.search(n) or n.endswith(_DERIVED)) for n in names])


class Coordinates:
    """A tank's fine structure, such as its thermocline, is left to the model.

    What is no temperature is a controller's own: switches, timers, integrals, the battery's charge.
    Unless it reports them, its integrals are estimated too, and the model carries the rest.
    """

    def __init__(self, plant: Plant, profile_points: int, knows_switches: bool) -> None:
        self._profiles = tuple(plant.profiles.values())
        size, names = plant.initial_state.size, plant.state_names
        is_temperature = np.array([bool(_TEMPERATURE.search(n)) for n in names], bool)
        self.switches = switches_of(plant)
        integrals = [
            i for i, n in enumerate(names) if n.endswith("integral") and not knows_switches
        ]
        shapes = [np.eye(size)[np.flatnonzero(is_temperature)], _PER_K * np.eye(size)[integrals]]
        blocks = [np.eye(sum(map(len, shapes)))]
        for where in self._profiles:
            nodes = where.stop - where.start
            knots = np.linspace(0, nodes - 1, min(profile_points, nodes))
            hats = np.zeros((len(knots), size))
            hats[:, where] = [np.interp(np.arange(nodes), knots, one) for one in np.eye(len(knots))]
            shapes.append(hats)
            apart = np.abs(knots[:, None] - knots) / nodes
            blocks.append(np.exp(-apart / _ALIKE_OVER))
        #: Before any reading: neighbouring heights are off alike.
        self.correlations: Floats = block_diag(*blocks)
        self._shapes = np.vstack(shapes)
        self._fit = np.linalg.pinv(self._shapes)
        self.in_tank = np.arange(len(self._shapes)) >= is_temperature.sum() + len(integrals)
        owners = np.array([name.rpartition(".")[0] for name in names], str)[is_temperature]
        #: Which pairs are temperatures of the same part.
        self.of_one_part = np.pad(owners[:, None] == owners, (0, len(self._shapes) - len(owners)))
        self._plant = plant
        self.first_spreads_k = np.where(self.in_tank, _TANK_SPREAD_K, _SPREAD_K)

    def drifts_k(self, settings: Estimator) -> Floats:
        mass_k = settings.drift_k if settings.mass_drift_k is None else settings.mass_drift_k
        drifts_k = np.where(self.in_tank, _TANK_DRIFT * settings.drift_k, mass_k)
        if settings.air_drift_k is not None:
            drifts_k[self._is_air] = settings.air_drift_k
        return drifts_k

    @cached_property
    def _is_air(self) -> Flags:
        readings = self._plant.readings(self._shapes)
        rooms = [values != 0 for name, values in readings.items() if name.endswith(FIRST_ROOM)]
        return np.any([np.zeros(len(self._shapes), bool), *rooms], axis=0)

    def shifted(self, states: Floats, changes: Floats) -> Floats:
        return states + changes @ self._shapes

    def of(self, states: Floats) -> Floats:
        return states @ self._fit

    def moved(self, state: Floats, coordinates: Floats) -> Floats:
        """Return `state` with other coordinates, or with each row of them."""
        return state + (coordinates - self.of(state)) @ self._shapes

    def stable(self, states: Floats) -> Floats:
        """Let warmer water rise, as the tank model expects."""
        states = states.copy()
        for where in self._profiles:
            states[..., where] = np.sort(states[..., where])
        return states
