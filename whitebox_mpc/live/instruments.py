"""The sensors of a live plant."""

import numpy as np

from whitebox_mpc.inputs.files.logs import Samples
from whitebox_mpc.plant.system import System
from whitebox_mpc.units import BLOCK_S, HOUR_S

#: Its standard deviation (assumed): it also sees layers that the model smears.
_TANK_K = 0.5
_BUFFER_HEIGHTS, _HOT_WATER_HEIGHTS = (0.1, 0.3, 0.5, 0.7, 0.9), (0.35, 0.9)
#: Loggers mark a broken wire by values such as -127 or 999. A collector may get this hot.
POSSIBLE_C = (-60.0, 250.0)


def default_sensors(system: System) -> tuple[tuple[str, float], ...]:
    """Every room, every tank, and what other parts declare. No meters: few plants have them."""
    instruments = system.instruments
    sensors = {name: instruments.sensors[name] for name in instruments.rooms}
    for tank in system.plant.profiles:
        heights = _BUFFER_HEIGHTS if tank in instruments.heating_tanks else _HOT_WATER_HEIGHTS
        sensors |= {f"{tank}_at_{height}": _TANK_K for height in heights}
    return tuple({**sensors, **instruments.sensors}.items())


def is_temperature(sensor: str) -> bool:
    return sensor.endswith("_c") or "_c_at_" in sensor


def every_block(temperatures: Samples) -> Samples:
    """Draw a line through the blocks between readings that are up to an hour apart.

    Unobserved for an hour, the filter's spread in a tank grows until it loses the layers.
    """
    seconds, values = temperatures.seconds, temperatures.values
    if seconds.size < 2:
        return temperatures
    edges_s = BLOCK_S * np.arange(seconds[0] // BLOCK_S + 1, np.ceil(seconds[-1] / BLOCK_S))
    possible = (values >= POSSIBLE_C[0]) & (values <= POSSIBLE_C[1])
    joined = possible[:-1] & possible[1:] & (np.diff(seconds) <= HOUR_S + BLOCK_S / 2)
    unread = np.isnan(temperatures.at(edges_s, BLOCK_S / 2))
    added_s = edges_s[unread & joined[np.searchsorted(seconds, edges_s) - 1]]
    places = np.searchsorted(seconds, added_s)
    added = np.interp(added_s, seconds, values)
    return Samples(np.insert(seconds, places, added_s), np.insert(values, places, added))
