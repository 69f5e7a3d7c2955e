"""The thesis' boiler control as a part. A plan caps the boiler's power."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from whitebox_mpc.plant.engine.declarations import (
    COLD_TAPS,
    SAFEGUARD,
    WATER,
    ZONES,
    Command,
    Tunable,
    steps,
)
from whitebox_mpc.plant.engine.protocol import Boundary
from whitebox_mpc.plant.engine.roles import LooksAhead, Supervisor
from whitebox_mpc.plant.engine.step import Stage, Stages, Step, greatest
from whitebox_mpc.plant.engine.system import System
from whitebox_mpc.plant.equipment.boiler.part import GasBoiler
from whitebox_mpc.plant.equipment.bus.market import uncovered
from whitebox_mpc.plant.equipment.collector.part import Collector
from whitebox_mpc.plant.equipment.stored_energy.part import StoredEnergy
from whitebox_mpc.plant.equipment.tank.part import Tank
from whitebox_mpc.plant.equipment.taps.part import Taps
from whitebox_mpc.plant.systems.solar_chp import boiler_rules
from whitebox_mpc.plant.systems.solar_chp.boiler_rules import (
    CONTROLLERS,
    PREDICTIVE,
    STATUS_QUO,
    Preview,
)
from whitebox_mpc.units import BLOCK_S, HOUR_S, KWH_PER_J, WATER_J_KGK, Floats


class BoilerControl(Supervisor, LooksAhead[None]):
    """It stays while the boiler is the first source of one tank, which feeds rooms and taps."""

    type_name, title, preset_only = "thesis-boiler-control", "Boiler control", True
    State, Inputs = boiler_rules.State, Preview
    uses = ("control.predictive",)

    preview = Preview.flat_names()

    def supervise(self) -> None:
        boiler = self.deck.first(GasBoiler, "boiler")
        store = boiler.stores[0] if boiler and len(boiler.stores) == 1 else None
        fits = isinstance(store, Tank) and store.emitters and not store.demands
        if not (boiler and fits and boiler.leads and len(self.deck.all(Taps)) == bool(store.taps)):  # type: ignore[union-attr]
            return self.deck.remove(self)
        assert isinstance(store, Tank)
        self.boiler, self.store = boiler, store
        self.zones = list(dict.fromkeys(emitter.zone for emitter in store.emitters))
        self.take_over(boiler, *self.zones)
        self.deck.the(StoredEnergy).heat_scarcity = self._heat_scarcity
        store.first_top_c = boiler.settings.hot_water_c
        if not store.taps:  # a forecast may bring a demand that the scenario does not have
            Taps.add_to(store)

    def parameters(self) -> boiler_rules.Parameters:
        return boiler_rules.build(self.scenario, self.boiler.settings, self.store.settings.nodes)

    def commands(self) -> Sequence[Command]:
        settings = self.boiler.settings
        return (
            Command(
                "boiler",
                "Limit of the boiler",
                usual=1,
                block_s=BLOCK_S,
                set_point="boiler_limit_w",
                scale=settings.power_w,
                executed=lambda cap: cap * (cap >= settings.turndown),
            ),
            Command(
                "controller",
                "Boiler control: 0 conventional, 1 status quo, 2 predictive",
                usual=STATUS_QUO,
                planned=PREDICTIVE,
                shared=True,
            ),
            SAFEGUARD,
        )

    def references(self) -> Mapping[str, Mapping[str, float]]:
        return {name: {"controller": code} for name, code in CONTROLLERS.items()}

    def tunable(self) -> Sequence[Tunable]:
        rules, key = self.scenario.control.predictive, "control.predictive"
        hot_c = steps(min(self.scenario.hot_water.tap_c, rules.hot_water_c), 75, 1)
        return [
            Tunable(
                "hot_water_c",
                "Predictive control: hot-water set point",
                hot_c,
                key,
                mends=COLD_TAPS,
            ),
            Tunable("setback_k", "Predictive control: setback before sun", steps(0, 3, 0.5), key),
        ]

    def wire(self, step: Step) -> Stages:
        yield Stage.SENSE.end
        nodes, command = self.store.nodes, self.command
        curve_c = step.let(greatest(*(emitter.curve_c for emitter in self.store.emitters)))
        supply_c, setback_k = step.call(
            boiler_rules.decide, self.p, self.state, nodes, command.controller, self.now, curve_c
        )
        short_k = greatest(*(zone.now.room_set_point_c - zone.room_c for zone in self.zones))
        self.boiler.firing = step.call(
            boiler_rules.fire,
            self.p,
            nodes,
            supply_c,
            command.boiler,
            command.safeguard,
            short_k,
            curve_c,
        )
        # The sun that it waits for may not come.
        setback_k = step.choose(command.safeguard > 0.0, 0.0, setback_k)
        for zone in self.zones:
            zone.aim_c -= setback_k

    def amend(self, system: System) -> System:
        return replace(system, uncertain={**system.uncertain, "hot_water": ("hot_water_w",)})

    # Steady-state guesses of heat demand and solar heat, which need no simulation.

    def _heating_w(self, boundary: Boundary) -> Floats:
        """Return losses less gains, which is negative while the gains prevail."""
        return np.sum(
            [zone.loss_w(boundary) - zone.gains_w(boundary) for zone in self.zones], axis=0
        )

    def _solar_w(self, boundary: Boundary) -> Floats:
        mean_c = self.scenario.control.predictive.expected_collector_c
        heats_w = (one.free_heat_w(boundary, mean_c) for one in self.deck.all(Collector))
        return sum(heats_w, np.zeros(len(boundary.values)))

    def fill_preview(self, boundary: Boundary) -> None:
        """Fill in what the predictive controller sees ahead."""
        rules = self.scenario.control.predictive

        def ahead(rate: Floats, hours: float) -> Floats:
            count = round(hours * HOUR_S / boundary.interval_s)
            running = np.cumsum(np.concatenate(([0], np.resize(rate, rate.size + count - 1))))
            return (running[count:] - running[:-count]) * boundary.interval_s

        hot_water_w, heating_w = boundary["hot_water_w"], np.maximum(self._heating_w(boundary), 0)
        rise_k = self.scenario.hot_water.tap_c - boundary["cold_water_c"]
        tap_kg_s = hot_water_w / WATER_J_KGK / rise_k
        heating_kg_s = heating_w / WATER_J_KGK / rules.expected_spread_k
        surplus_w = self._solar_w(boundary) - hot_water_w - heating_w
        boundary["hot_water_due_kg"][:] = ahead(tap_kg_s, rules.hot_water_ahead_h)
        boundary["heating_due_kg"][:] = ahead(heating_kg_s, rules.heating_ahead_h)
        boundary["solar_surplus_kwh"][:] = ahead(surplus_w, rules.sun_ahead_h) * KWH_PER_J

    def _heat_scarcity(self, boundary: Boundary) -> dict[str, float]:
        """Return the share of what is taken from each store that the sun will not put back."""
        heat_w = max(self._heating_w(boundary).mean(), 0) + boundary["hot_water_w"].mean()
        return dict.fromkeys((WATER, ZONES), uncovered(self._solar_w(boundary).mean(), heat_w))
