"""The controller that holds a tank at the heating curve of its emitters."""

from collections.abc import Sequence
from typing import Any

from whitebox_mpc.plant.equipment.hydraulics import Demand, HeatSource
from whitebox_mpc.plant.equipment.tank import physics as tank
from whitebox_mpc.plant.equipment.tank.part import Tank
from whitebox_mpc.plant.equipment.tank.settings import ABOVE_CURVE_K, BufferSettings
from whitebox_mpc.plant.interface import (
    COLD_ROOMS, Command, Reading, Record, Ref, Stage, Stages, Step, Tunable, Value, greatest,
    kernel, lanes, steps,
)  # fmt: skip
from whitebox_mpc.units import BLOCK_S, HOUR_S, Floats

#: While there is a call, at least this is asked for. A unit rounds it up to its minimum.
_LEAST_CALL = 1e-3
#: By default its sensor is this far below the heating's outlet, as a share of the height.
_BELOW_OUTLET = 0.1


class Parameters(Record):
    port: tank.Port
    sensor: tank.Sensor
    min_c: float
    max_c: float
    deadband_k: float
    gain_per_k: float
    integral_per_step: float


class State(Record):
    call: float
    integral: float
    #: The set point in force.
    set_point: float


@kernel
def hold(p: Parameters, state: State, nodes: Floats, set_point_c: float) -> float:
    """Return the modulation of a PI law that is switched on and off by a deadband."""
    state.set_point = min(max(set_point_c, p.min_c), p.max_c)
    error_k = state.set_point - tank.read(p.sensor, nodes)
    if lanes.foreseen(error_k > (-p.deadband_k if state.call else p.deadband_k)):
        state.call, modulation = (
            1.0,
            min(max(error_k * p.gain_per_k + state.integral, _LEAST_CALL), 1.0),
        )
    else:
        state.call = modulation = 0.0
    # As a lag of the output, the integral is the mean load, and cannot wind up during a pause.
    state.integral += (modulation - state.integral) * p.integral_per_step
    return modulation


@kernel
def is_full(p: Parameters, nodes: Floats) -> bool:
    return tank.read(p.sensor, nodes) >= p.max_c


def set_point_command(settings: BufferSettings, block_s: int) -> Command:
    return Command(
        "buffer_set_c",
        "Commanded buffer set point",
        usual=settings.min_c,
        block_s=block_s,
        bounds=(settings.min_c, settings.max_c),
    )


class BufferThermostat(Demand[BufferSettings]):
    type_name, table, title = "buffer-thermostat", "buffer", "Buffer thermostat"
    Settings, State = BufferSettings, State
    drivable = ("buffer_set_c",)
    store: Tank
    #: In the step. A controller that supervises it sets this.
    set_point_c: Value
    short_k: Ref
    #: Whether no source follows its modulation.
    only_switches = False

    @classmethod
    def add_to(cls, store: Tank) -> None:
        curves_c = (emitter.settings.max_supply_c + ABOVE_CURVE_K for emitter in store.emitters)
        settings = BufferSettings(tank=store.name)
        settings = settings.model_copy(update={"max_c": max([settings.max_c, *curves_c])})
        store.deck.imply(cls(f"{store.name}_thermostat", settings, store.deck, store.key))

    def connect(self) -> None:
        if self.in_preset and not (self.settings.tank or Tank.first_buffer(self.deck)):
            return self.deck.remove(self)
        self.store = store = Tank.of(self)
        if store.only_taps:
            self.refuse(f"'{store.name}' has a thermostat of its own. Name a buffer.", "tank")
        for other in (demand for demand in store.demands if not demand.is_hot_water):
            self.refuse(f"'{store.name}' already has {other.name}. Set its keys, and remove this.")
        store.demands.append(self)

    @property
    def sensor_height(self) -> float:
        usual = max(self.store.settings.heating_outlet_height - _BELOW_OUTLET, 0)
        return usual if self.settings.sensor_height is None else self.settings.sensor_height

    def check(self) -> None:
        outlet = self.store.settings.heating_outlet_height
        if self.store.taps and self.sensor_height > outlet:
            self.refuse(
                f"in a combi tank it would read the hot water. Set it below {outlet:g}, where the "
                "heating draws.",
                "sensor_height",
            )

    def notes(self) -> Sequence[str]:
        most_c = max((emitter.settings.max_supply_c for emitter in self.store.emitters), default=0)
        note = (
            f"{self.key}.max_c holds {self.store.name} below its heating curve, which reaches "
            f"{most_c:g} °C. Raise it, or the rooms may be cold."
        )
        return [note] * (self.settings.max_c < most_c and not self.in_preset)

    def unused(self) -> Sequence[str]:
        return ("proportional_band_k", "integral_time_h") if self.only_switches else ()

    def parameters(self) -> Parameters:
        settings, vessel = self.settings, self.store.settings
        # In a combi tank, the hot water lies above and the sun's share below.
        heights = (vessel.heating_outlet_height, vessel.heating_inlet_height)
        inlet, outlet = heights if self.store.taps else (1, 0)
        return Parameters.of(
            settings,
            port=tank.port(vessel.nodes, inlet, outlet, settings.lance or bool(self.store.taps)),
            sensor=tank.sensor(vessel.nodes, self.sensor_height),
            gain_per_k=1 / settings.proportional_band_k,
            integral_per_step=min(self.step_s / (settings.integral_time_h * HOUR_S), 1),
        )

    def initial_state(self) -> Record:
        return State(call=0, integral=0, set_point=self.settings.min_c)

    @property
    def _takes_set_point(self) -> bool:
        by_set_point = self.scenario.control.command_mode in ("set-point", "sg-ready")
        return by_set_point and not (self.supervised or self.dormant) and bool(self.store.sources)

    def commands(self) -> Sequence[Command]:
        return [set_point_command(self.settings, HOUR_S)] * self._takes_set_point

    def tunable(self) -> Sequence[Tunable]:
        return [
            Tunable(
                "min_c",
                "Buffer: lowest set point",
                steps(20, self.settings.max_c - 5, 1),
                mends=COLD_ROOMS,
            ),
            Tunable("deadband_k", "Buffer: deadband", steps(0.5, 5, 0.5)),
        ]

    def supervisors_command(self) -> Command:
        return set_point_command(
            self.settings, BLOCK_S * (self.scenario.control.command_mode != "power")
        )

    @property
    def curve_c(self) -> Value:
        return greatest(self.p.min_c, *(emitter.wanted_supply_c for emitter in self.store.emitters))

    def wire(self, step: Step) -> Stages:
        yield Stage.CALL
        if not self.supervised:
            commanded = [self.command.buffer_set_c] if self._takes_set_point else []
            # The deadband lies above the curve, so that the valves always get what they ask for.
            self.set_point_c = greatest(self.curve_c + self.p.deadband_k, *commanded)
        nodes, self.port = self.store.nodes, self.p.port
        set_point_c = step.or_else(self.measured.get("buffer_set_c"), self.set_point_c)
        self.modulation = step.call(hold, self.p, self.state, nodes, set_point_c)
        self.is_full = step.call(is_full, self.p, nodes)
        self.short_k = step.let(self.state.set_point - step.call(tank.read, self.p.sensor, nodes))
        # Any hotter, it would carry the sensor past the deadband, and stop the first source too.
        self.backup_supply_c = self.state.set_point + 0.9 * self.p.deadband_k
        self.is_short, self.is_urgent = self.short_k > 0.0, self.short_k > self.p.deadband_k
        if not self.store.boosters and (zones := [e.zone for e in self.store.emitters]):
            lacking = zones[0].lacks_heat
            for zone in zones[1:]:
                lacking |= zone.lacks_heat
            self.is_urgent &= lacking

    def readings(self) -> Sequence[Reading]:
        label = "Buffer set point"
        return [Reading("buffer_set_c", label, lambda v: v.state(self)["set_point"], rests=True)]


def buffer_of(source: HeatSource[Any]) -> BufferThermostat | None:
    """Return the thermostat of a source's buffer, if it leads there and that feeds rooms."""
    held = (d for d in source.stores[-1].demands if isinstance(d, BufferThermostat))
    return next((d for d in held if d.store.emitters and d.in_order[0] is source), None)
