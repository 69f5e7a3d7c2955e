"""Time mosaik-heatpump's tank alone. `plant_speed` runs this in that package's own environment.

Prints the seconds per step of a 100-layer, 2 m³ tank at a 60 s step with one flow through it.
"""

import time

from mosaik_components.heatpump.hotwatertank.hotwatertank import HotWaterTank

STEP_S, STEPS, FLOW_L_S = 60, 1440, 200 / 3600


def one_day_s() -> float:
    tank = HotWaterTank(
        {
            "height": 1700,
            "volume": 2000,
            "T_env": 20.0,
            "htc_walls": 0.45,
            "htc_layers": 0.62,
            "n_layers": 100,
            "connections": {"cold_in": {"pos": 0}, "hot_out": {"pos": 1699}},
        },
        {"layers": {"T": [30, 70]}},
    )
    inlet, outlet = tank.connections["cold_in"], tank.connections["hot_out"]
    started = time.perf_counter()
    for _ in range(STEPS):
        inlet.T, inlet.F, outlet.F = 10.0, FLOW_L_S, -FLOW_L_S
        tank.step(STEP_S)
    elapsed_s = time.perf_counter() - started
    if tank.layers[-1].T > 30:
        raise RuntimeError("no water flowed")
    return elapsed_s


if __name__ == "__main__":
    print(min(one_day_s() for _ in range(5)) / STEPS)
