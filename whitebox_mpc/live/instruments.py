"""The sensors of a live plant, and what they tell about rooms and hot water."""

import numpy as np

from whitebox_mpc.inputs.files.logs import Samples
from whitebox_mpc.plant.protocol import Plant
from whitebox_mpc.units import BLOCK_S, HOUR_S

#: Standard deviations (assumed). A tank's sensor also sees layers that the model smears.
_ROOM_K, _TANK_K, _OTHER_K = 0.1, 0.5, 0.5
_MAIN_TANK_HEIGHTS, _HOT_WATER_HEIGHTS = (0.1, 0.3, 0.5, 0.7, 0.9), (0.35, 0.9)
MAIN_TANK, BATTERY_SOC = "tank_c", "battery_soc"
#: Loggers mark a broken wire by values such as -127 or 999. A collector may get this hot.
POSSIBLE_C = (-60.0, 250.0)


def default_sensors(plant: Plant) -> tuple[tuple[str, float], ...]:
    """Every room, every tank, and the ice store. No meters: few plants have them."""
    sensors = [(name, _ROOM_K) for name in rooms(plant)]
    for tank in plant.profiles:
        heights = _MAIN_TANK_HEIGHTS if tank == MAIN_TANK else _HOT_WATER_HEIGHTS
        sensors += [(f"{tank}_at_{height}", _TANK_K) for height in heights]
    if "ice_store_c" in plant.readings(plant.initial_state):
        sensors.append(("ice_store_c", _OTHER_K))
    return tuple(sensors)


def rooms(plant: Plant) -> list[str]:
    return [name for name in plant.readings(plant.initial_state) if name.endswith("room_c")]


def hot_water_tanks(plant: Plant, system: str) -> list[str]:
    """In `solar-chp`, the taps draw on the top of the only tank."""
    return [tank for tank in plant.profiles if tank != MAIN_TANK or system == "solar-chp"]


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
