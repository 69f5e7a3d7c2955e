"""The PV/T-ice paper's control: two on/off units charge a buffer; the first also hot water."""

from collections.abc import Mapping, Sequence

from whitebox_mpc.plant.engine.compiler import kernel
from whitebox_mpc.plant.engine.declarations import Command
from whitebox_mpc.plant.engine.protocol import OFF_ON
from whitebox_mpc.plant.engine.roles import Supervisor
from whitebox_mpc.plant.engine.step import Stage, Stages, Step, greatest
from whitebox_mpc.plant.equipment.bus.part import Bus
from whitebox_mpc.plant.equipment.heat_pump.part import HeatPump
from whitebox_mpc.plant.equipment.hydraulics.part import HeatRequest
from whitebox_mpc.plant.equipment.ice_store.part import IceStore
from whitebox_mpc.plant.equipment.tank import buffer_thermostat
from whitebox_mpc.plant.equipment.tank.buffer_thermostat import buffer_of
from whitebox_mpc.plant.equipment.tank.hot_water_thermostat import (
    SUPPLY_MARGIN_K,
    HotWaterThermostat,
    boost_command,
)
from whitebox_mpc.units import HOUR_S

#: The values of the command `first`.
OFF, TO_BUFFER, TO_HOT_WATER = 0.0, 1.0, 2.0
#: Units that run in sunshine draw on the modules, and leave the store too warm to cool the rooms.
_RECOOL = Command(
    "recool", "The units draw on a warm ice store, not on the modules: 0 no, 1 yes", shared=True
)


@kernel
def share_call(
    buffer: buffer_thermostat.Parameters,
    state: buffer_thermostat.State,
    short_k: float,
    first_modulation: float,
) -> tuple[float, float]:
    """Return the supply that the thermostat asks of each unit, or zero. The first only helps."""
    called_c = state.call * (state.set_point + buffer.deadband_k + SUPPLY_MARGIN_K)
    helps = short_k > (0.0 if first_modulation > 0 else 2 * buffer.deadband_k)
    return called_c * helps, called_c


@kernel
def raised_c(
    called_c: float, commanded: float, wanted: float, supply_c: float, has_room: bool
) -> float:
    """Return the supply of a unit that a plan has set to `commanded`."""
    return max(called_c, supply_c) if has_room and commanded == wanted else called_c


class PvtIceControl(Supervisor):
    """Whatever is commanded, the thermostats keep the tops of both tanks at their minimum.

    It stays while the two units lead on the buffer, and the first also on the hot water.
    """

    type_name, title, preset_only = "pvt-ice-control", "Heat-pump control", True
    uses = ("control.milp",)

    def supervise(self) -> None:
        first, second = (
            self.deck.first(HeatPump, name) for name in ("heat_pump", "second_heat_pump")
        )
        buffer, hot_water = first and buffer_of(first), self.deck.first(HotWaterThermostat)
        if not (first and second and buffer and hot_water):
            return self.deck.remove(self)
        if buffer.in_order[:2] != [first, second] or hot_water.in_order[:1] != [first]:
            return self.deck.remove(self)
        self.first, self.second, self.buffer, self.hot_water = first, second, buffer, hot_water
        zones = (emitter.zone for emitter in buffer.store.emitters)
        batteries = (b for b in self.deck.the(Bus).batteries if b.in_preset)
        self.take_over(first, second, buffer, hot_water, *zones, *batteries)
        self.ice_store = self.deck.first(IceStore)
        buffer.only_switches = buffer.in_order == [first, second]

    def check(self) -> None:
        for unit in (self.first, self.second):
            if unit.settings.min_modulation < 1:
                unit.refuse(
                    f"the units of {self.deck.preset.name} only switch on and off. "
                    "Set min_modulation = 1."
                )

    def commands(self) -> Sequence[Command]:
        limits, takes_power = self.buffer.settings, self.first.takes_power
        power_s, set_point_s = HOUR_S * takes_power, HOUR_S * (not takes_power)

        def supply(unit: str, most_c: float) -> Command:
            label, bounds = f"Supply of the {unit} heat pump", (limits.min_c, most_c)
            return Command(
                f"{unit}_supply_c", label, usual=limits.min_c, block_s=power_s, bounds=bounds
            )

        levels = (OFF, TO_BUFFER, TO_HOT_WATER)
        return (
            Command(
                "first",
                "First heat pump: 0 off, 1 buffer, 2 hot water",
                block_s=power_s,
                levels=levels,
                runs=f"{self.first.name}.heat_pump_heat_kwh",
            ),
            Command(
                "second",
                "Second heat pump: 0 off, 1 on",
                block_s=power_s,
                levels=OFF_ON,
                runs=f"{self.second.name}.heat_pump_heat_kwh",
            ),
            supply("first", max(limits.max_c, self.hot_water.settings.max_c)),
            supply("second", limits.max_c),
            buffer_thermostat.set_point_command(limits, set_point_s),
            boost_command(set_point_s),
            *[_RECOOL] * bool(self.ice_store),
        )

    def references(self) -> Mapping[str, Mapping[str, float]]:
        return {"rule-based": {}} | ({"recooling": {"recool": 1}} if self.ice_store else {})

    def planners(self) -> Mapping[str, str]:
        """Its model knows the paper's parts alone."""
        return (
            {"milp": f"{__package__}.milp"}
            if self.deck.is_preset and not (self.first.uses_air or self.second.uses_air)
            else {}
        )

    def wire(self, step: Step) -> Stages:
        yield Stage.SENSE.end
        buffer, hot_water, command = self.buffer, self.hot_water, self.command
        takes_power = self.first.takes_power
        buffer.set_point_c = greatest(buffer.curve_c, *[command.buffer_set_c] * (not takes_power))
        hot_water.boost = 0.0 if takes_power else command.hot_water_boost
        if store := self.ice_store:
            store.circuit.draws_on_stores = step.let(store.is_warm(step) & (command.recool > 0.0))
        yield Stage.CALL.end
        first_c, second_c = step.call(
            share_call, buffer.p, buffer.state, buffer.short_k, self.first.state.modulation
        )
        hot_water_c = hot_water.least_supply_c
        if takes_power:
            has_room, first_supply_c = ~buffer.is_full, command.first_supply_c
            first_c = step.call(
                raised_c, first_c, command.first, TO_BUFFER, first_supply_c, has_room
            )
            second_c = step.call(
                raised_c, second_c, command.second, 1.0, command.second_supply_c, has_room
            )
            has_room = hot_water.sensor_c < hot_water.p.max_c
            hot_water_c = step.call(
                raised_c, hot_water_c, command.first, TO_HOT_WATER, first_supply_c, has_room
            )
        for unit, demand, supply_c in (
            (self.first, buffer, first_c),
            (self.first, hot_water, hot_water_c),
            (self.second, buffer, second_c),
        ):
            unit.requests[demand] = HeatRequest((supply_c > 0.0) * 1.0, supply_c)
