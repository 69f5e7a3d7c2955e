"""Stored energy and readings of the parts that every heat-pump plant has, by the same names."""

from typing import Any

from whitebox_mpc.plant.components import house
from whitebox_mpc.units import KWH_PER_J, Floats


def stored_kwh(p: Any, states: Any, nodes: Floats) -> dict[str, Floats]:
    """`tank` is the buffer and all hot-water tanks."""
    count = p["buffer"]["nodes"]
    buffer_j = nodes[..., :count].sum(axis=-1) * p["buffer"]["tank"]["node_j_k"]
    hot_water_j = nodes[..., count:].sum(axis=-1) * p["hot_water"]["tank"]["node_j_k"]
    return {
        "tank": (buffer_j + hot_water_j) * KWH_PER_J,
        "building": house.stored_kwh(p["house"], states["house"]),
        "battery": states["battery"]["charge_j"] * KWH_PER_J,
    }


def readings(p: Any, states: Any, nodes: Floats) -> dict[str, Floats]:
    """Several hot-water tanks are shown by their mean profile."""
    count = p["buffer"]["nodes"]
    shown = house.readings(states["house"]) | {
        "buffer_set_c": states["buffer"]["set_point"],
        "battery_soc": states["battery"]["charge_j"] / p["grid"]["battery"]["capacity_j"],
        "tank_c": nodes[..., :count],
    }
    if nodes.shape[-1] > count:
        tanks_c = nodes[..., count:].reshape(*nodes.shape[:-1], -1, p["hot_water"]["nodes"])
        shown["hot_water_tank_c"] = tanks_c.mean(axis=-2)
    return shown
