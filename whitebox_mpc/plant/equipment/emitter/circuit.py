"""A heating circuit without a buffer.

In each step, the water that passes in that time leaves the emitter as a plug, which the sources
heat in turn as they would a tank. The emitter then takes all that the plug has gained, so the
circuit stores nothing. Its pump runs at the greatest flow, and the room controller sets the power.
A heat pump that leads it may count `degree_minutes`.
"""

from typing import Annotated, Any

from whitebox_mpc.plant.equipment.emitter import degree_minutes
from whitebox_mpc.plant.equipment.emitter import physics as emitter
from whitebox_mpc.plant.equipment.hydraulics import Demand, HeatRequest, HeatSource, WaterStore
from whitebox_mpc.plant.equipment.tank import tank
from whitebox_mpc.plant.interface import (
    MOST_PARTS, Record, Ref, Stage, Stages, Step, Value, greatest, kernel, padded,
)  # fmt: skip
from whitebox_mpc.units import HOUR_S, WATER_J_KGK, Floats

_NODES = 2


class Parameters(Record):
    plug: tank.Tank
    port: tank.Port
    #: By rank.
    rated_w: Annotated[Floats, MOST_PARTS]
    counter: degree_minutes.Parameters


class State(Record):
    #: What the emitter took in the last step, which sets its return in this one.
    drawn_w: float


@kernel
def circulate(
    heating: emitter.Parameters,
    mass: emitter.State,
    drawn_w: float,
    plug: Floats,
    flow_w_k: float,
    supply_c: float,
    room_c: float,
) -> tuple[float, float, float, float, float]:
    """Fill the plug. Return its temperature, the W that the valves want, and of the emitter: its
    output's W/K, where it would end the step unheated, and the W/K of a supply above that.
    """
    output_w_k, holding_w_k, idle_c = emitter.at_power(heating, mass, drawn_w, room_c)
    full_w_k = emitter.supply_w_k(heating.max_flow_w_k, output_w_k, holding_w_k)
    return_c = idle_c + drawn_w * (1 / full_w_k - 1 / heating.max_flow_w_k)
    return_c = max(return_c, min(idle_c, room_c))
    for node in range(len(plug)):
        plug[node] = return_c
    wanted_w = 0.0
    if flow_w_k > 0 and supply_c > max(idle_c, room_c):
        wanted_w = (supply_c - idle_c) * emitter.supply_w_k(flow_w_k, output_w_k, holding_w_k)
    return return_c, wanted_w, output_w_k, idle_c, full_w_k


@kernel
def gained_j(p: Parameters, plug: Floats, return_c: float) -> float:
    gained_k = 0.0
    for node in range(len(plug)):
        gained_k += plug[node] - return_c
    return gained_k * p.plug.node_j_k


@kernel
def share_of(missing_w: float, rated_w: float) -> float:
    return min(max(missing_w * (1 / rated_w), 0.0), 1.0)


class Circuit(WaterStore[None], Demand[None]):
    title, needs_short_step = "Heating circuit", True
    State: type[Record] = State
    PORT = tank.port(_NODES, inlet_height=1, outlet_height=0)

    def __init__(self, fed: Any) -> None:
        super().__init__(f"{fed.name}_circuit", None, fed.deck, fed.key)
        self.emitter, self.store = fed, self
        self.demands.append(self)
        self.emitters.append(fed)

    @property
    def counts_degree_minutes(self) -> bool:
        return self.in_order[0].has_compressor and degree_minutes.are_counted(self.emitter.settings)

    def complete(self) -> None:
        if self.counts_degree_minutes:
            self.State = degree_minutes.State

    def parameters(self) -> Parameters:
        node_kg = self.emitter.settings.max_flow_kg_h / HOUR_S * self.step_s / _NODES
        return Parameters(
            plug=tank.adiabatic(node_kg * WATER_J_KGK),
            port=self.PORT,
            counter=degree_minutes.build(self.emitter.settings, self.step_s),
            rated_w=padded([source.rated_w for source in self.in_order], MOST_PARTS),
        )

    def wire(self, step: Step) -> Stages:
        self.vessel, self.port, self.nodes = self.p.plug, self.p.port, step.reserve(_NODES)
        yield Stage.CALL
        fed, zone = self.emitter, self.emitter.zone
        flow_w_k, supply_c = fed.valves(step)
        self._return_c, wanted_w, self._output_w_k, idle_c, self._supply_w_k = step.call(
            circulate,
            fed.p,
            fed.state,
            self.state.drawn_w,
            self.nodes,
            flow_w_k,
            supply_c,
            zone.room_c,
        )
        if fed.settings.sources_hold_curve:
            self.least_supply_c = step.let(fed.wanted_supply_c)
        if self.counts_degree_minutes:
            wanted_w = self._call_compressor(step, supply_c, idle_c)
        self._measured_w = fed.measured_w(step, flow_w_k)
        self._wanted_w = step.let(step.or_else(self._measured_w, wanted_w))
        self.modulation, self.is_full = 0.0, zone.room_c > zone.now.room_upper_c
        self.is_short = (self._wanted_w > 0.0) & (zone.room_c < zone.usual_aim_c)
        self.is_urgent = self.is_short & zone.lacks_heat
        if self.counts_degree_minutes:  # the room dips before each start, and that is no emergency
            self.is_urgent &= ~(self._share < 1.0)

    def _call_compressor(self, step: Step, curve_c: Value, idle_c: Ref) -> Ref:
        """Return the W that are called for."""
        fed, zone = self.emitter, self.emitter.zone
        error_k = step.let(fed.error_k)
        self._share = step.call(degree_minutes.share_of_curve, fed.p, fed.state, error_k)
        supply_c = step.let(zone.room_c + self._share * (curve_c - zone.room_c))
        self._steady_w = step.let((supply_c - idle_c) * self._supply_w_k)
        is_below_curve = idle_c < curve_c
        if fed.is_reversed is not None:  # a cooled emitter lies below any curve
            self._steady_w = step.choose(fed.is_reversed, 0.0, self._steady_w)
            is_below_curve &= ~fed.is_reversed
        self._compressor = self.in_order[0].compressor(
            step, greatest(supply_c, self.least_supply_c)
        )
        return step.call(
            degree_minutes.called_w,
            self.p.counter,
            self.state,
            fed.p,
            fed.state,
            error_k,
            is_below_curve,
            self._steady_w,
            self._supply_w_k,
            self._compressor.least_w,
            self._compressor.is_running,
        )

    def _gained_j(self, step: Step) -> Any:
        return step.call(gained_j, self.p, self.nodes, self._return_c)

    def request(self, step: Step, source: HeatSource[Any]) -> HeatRequest:
        """Each source is asked for what those before it have left."""
        rank = self.in_order.index(source)
        missing_w = self._wanted_w - self._gained_j(step) * (1.0 / self.emitter.p.step_s)
        is_counted = self.counts_degree_minutes and not rank
        most_w = self._compressor.most_w if is_counted else self.p.rated_w[rank]
        if self._measured_w is not None and source.has_compressor:
            # No thermostat makes up for a capacity that differs from the rating.
            supply_c = self._return_c + missing_w / self.emitter.p.max_flow_w_k
            now_w = source.compressor(step, greatest(supply_c, self.least_supply_c)).most_w
            most_w = step.choose(step.has_value(self._measured_w), now_w, most_w)
        share = step.call(share_of, missing_w, most_w)
        if rank and self.has_joined:
            return HeatRequest(self.has_joined(rank) * share)
        return HeatRequest(greatest(share, self.modulation), self.least_supply_c)

    def deliver(self, step: Step) -> tuple[Ref, Ref]:
        """Return the J that the emitter takes, and the W that it gives off."""
        fed = self.emitter
        step.assign(
            self.state.drawn_w,
            step.or_else(self._measured_w, self._gained_j(step) * (1.0 / fed.p.step_s)),
        )
        if self.counts_degree_minutes:
            counter = self.p.counter, self.state
            step.call(degree_minutes.count, *counter, self._steady_w, self._supply_w_k)
        heat_j = step.let(self.state.drawn_w * fed.p.step_s)
        return heat_j, step.call(
            emitter.take, fed.p, fed.state, heat_j, self._output_w_k, fed.zone.room_c
        )
