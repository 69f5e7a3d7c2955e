"""What stored heat is worth in a period, as a share of making it from the grid."""

import numpy as np

from whitebox_mpc.plant.accounts import uncovered
from whitebox_mpc.plant.components import envelope
from whitebox_mpc.plant.protocol import Boundary
from whitebox_mpc.plant.systems.heat_pump_base.books import TYPICAL_COP
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.building import Building

#: Part of what is stored leaks before it is used. A value at or above what heat costs would make
#: every plan fill the building.
_KEPT = 0.75
#: Heat in the building is needed in full once the gains leave this share of the loss uncovered.
_NEEDED_FROM = 0.5


def scarcity(scenario: Scenario, loss_w_k: float, boundary: Boundary) -> dict[str, float]:
    loss_w = max(loss_w_k * (boundary["room_set_point_c"] - boundary["air_c"]).mean(), 1.0)
    heating_w = max(loss_w - _mean_sum_w(boundary, "internal_gains", "window_sun"), 0)
    hot_water_w = _mean_sum_w(boundary, "hot_water")
    surplus_w = np.maximum(boundary["pv_dc_w"] - boundary["household_w"], 0).mean()

    own_eur_kwh = boundary["export_eur_kwh"].mean() + scenario.grid.own_use_eur_kwh
    own = float(np.clip(own_eur_kwh / max(boundary["import_eur_kwh"].mean(), 1e-9), 0, 1))
    bought = uncovered(surplus_w * TYPICAL_COP, heating_w + hot_water_w)
    heat = _KEPT * (own + (1 - own) * bought)
    need = min(heating_w / (_NEEDED_FROM * loss_w), 1.0)
    return {"tank": heat * (1.0 if hot_water_w else need), "building": heat * need}


def steady_loss_w_k(*buildings: Building) -> float:
    return sum(envelope.steady_loss_w_k(envelope.build_network(one)) for one in buildings)


def _mean_sum_w(boundary: Boundary, *words: str) -> float:
    """Return the mean of all houses' or dwellings' series together."""
    return sum(boundary[name].mean() for name in boundary.names if any(w in name for w in words))
