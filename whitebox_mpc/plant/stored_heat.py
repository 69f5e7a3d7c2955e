"""What stored heat is worth in a period, as a share of making it with the first source."""

import numpy as np

from whitebox_mpc.plant.accounts import uncovered
from whitebox_mpc.plant.deck import Deck
from whitebox_mpc.plant.declarations import WATER, ZONES
from whitebox_mpc.plant.parts.hydraulics import first_source
from whitebox_mpc.plant.parts.pv import Photovoltaics
from whitebox_mpc.plant.parts.taps import Taps
from whitebox_mpc.plant.parts.zone import Zone
from whitebox_mpc.plant.protocol import Boundary

#: Part of what is stored leaks before it is used. A value at or above what heat costs would make
#: every plan fill the building.
_KEPT = 0.75
#: Heat in the building is needed in full once the gains leave this share of the loss uncovered.
_NEEDED_FROM = 0.5


def scarcity(deck: Deck, boundary: Boundary) -> dict[str, float]:
    zones = deck.all(Zone)
    loss_w = max(sum(zone.loss_w(boundary).mean() for zone in zones), 1.0)
    heating_w = max(loss_w - sum(zone.gains_w(boundary).mean() for zone in zones), 0)
    hot_water_w = sum(
        boundary[t.input_names[n]].mean() for t in deck.all(Taps) for n in t.uncertain
    )

    heat = _KEPT
    if (source := first_source(deck)) and source.heat_per_electricity:
        pv_w = sum(boundary[pv.input_names["pv_dc_w"]] for pv in deck.all(Photovoltaics))
        surplus_w = np.maximum(pv_w - boundary["household_w"], 0).mean()
        own_eur_kwh = boundary["export_eur_kwh"].mean() + deck.scenario.grid.own_use_eur_kwh
        own = float(np.clip(own_eur_kwh / max(boundary["import_eur_kwh"].mean(), 1e-9), 0, 1))
        bought = uncovered(surplus_w * source.heat_per_electricity, heating_w + hot_water_w)
        heat *= own + (1 - own) * bought
    free_w = [part.free_heat_w(boundary) for part in deck.parts]
    if means_w := [float(each_w.mean()) for each_w in free_w if each_w is not None]:
        heat *= uncovered(sum(means_w), heating_w + hot_water_w)
    need = min(heating_w / (_NEEDED_FROM * loss_w), 1.0)
    return {WATER: heat * (1.0 if hot_water_w else need), ZONES: heat * need}
