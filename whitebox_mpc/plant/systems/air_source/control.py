"""The air-source paper's control: a plan takes the place of heating curve and room valve."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from whitebox_mpc.plant.engine.compiler import kernel
from whitebox_mpc.plant.engine.declarations import IN_FORCE, SAFEGUARD, Command
from whitebox_mpc.plant.engine.roles import Supervisor
from whitebox_mpc.plant.engine.step import Stage, Stages, Step, greatest
from whitebox_mpc.plant.equipment.heat_pump.part import HeatPump
from whitebox_mpc.plant.equipment.hydraulics.part import HeatRequest
from whitebox_mpc.plant.equipment.source.part import modulation_command, obeyed
from whitebox_mpc.plant.equipment.tank.buffer_thermostat import buffer_of
from whitebox_mpc.units import BLOCK_S


@kernel
def follows_curve(planned: float, safeguard: float, is_cold: bool) -> bool:
    """The safeguard overrides a plan that lets the rooms use half of the reserve."""
    return not planned or (safeguard > 0 and is_cold)


class AirSourceControl(Supervisor):
    """It stays while the heat pump is the first source of a buffer.

    While a plan is in force, the room valve stays open up to the comfort band's top.
    """

    type_name, title, preset_only = "air-source-control", "Heat-pump control", True

    def supervise(self) -> None:
        unit = self.deck.first(HeatPump, "heat_pump")
        if not (unit and (buffer := buffer_of(unit))):
            return self.deck.remove(self)
        self.unit, self.buffer, self.emitters = unit, buffer, buffer.store.emitters
        self.zones = list(dict.fromkeys(emitter.zone for emitter in self.emitters))
        self.take_over(unit, buffer, *self.zones)

    def commands(self) -> Sequence[Command]:
        least, block_s = self.unit.least_modulation, BLOCK_S * self.unit.takes_power
        modulation = modulation_command(
            "modulation",
            "Heat-pump modulation",
            least,
            block_s,
            f"{self.unit.name}.heat_pump_heat_kwh",
        )
        modulation = replace(modulation, void_at=(IN_FORCE.name, 0))
        return modulation, self.buffer.supervisors_command(), IN_FORCE, SAFEGUARD

    def references(self) -> Mapping[str, Mapping[str, float]]:
        return {"heating-curve": {}}

    def wire(self, step: Step) -> Stages:
        yield Stage.SENSE.end
        unit, buffer, command = self.unit, self.buffer, self.command
        planned = command.planned > 0.0
        first, *others = (zone.is_at_risk(step) for zone in self.zones)
        for is_cold in others:
            first |= is_cold
        by_curve = step.call(follows_curve, command.planned, command.safeguard, first)
        commanded_c = 0.0 if unit.takes_power else command.buffer_set_c * command.planned
        buffer.set_point_c = greatest(commanded_c, step.choose(by_curve, buffer.curve_c, 0.0))
        for zone in self.zones:
            open_c = greatest(zone.now.room_upper_c, zone.now.room_set_point_c)
            zone.aim_c = step.choose(planned, open_c, zone.aim_c)
        for emitter in self.emitters:
            emitter.supply_c = step.choose(planned, buffer.p.max_c, emitter.wanted_supply_c)
        yield Stage.CALL.end
        modulation = buffer.modulation
        if unit.takes_power:
            wanted = step.call(obeyed, command.modulation, unit.p.min_modulation, buffer.is_full)
            modulation = greatest(wanted * command.planned, step.choose(by_curve, modulation, 0.0))
        unit.requests[buffer] = HeatRequest(modulation)
