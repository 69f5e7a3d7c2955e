"""The sensors of a live plant, and what they tell about rooms and hot water."""

from whitebox_mpc.plant.protocol import Plant

#: Standard deviations (assumed). A tank's sensor also sees layers that the model smears.
_ROOM_K, _TANK_K, _OTHER_K = 0.1, 0.5, 0.5
_MAIN_TANK_HEIGHTS, _HOT_WATER_HEIGHTS = (0.1, 0.3, 0.5, 0.7, 0.9), (0.35, 0.9)
MAIN_TANK = "tank_c"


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
