"""The brine circuit, in which ice store, earth tubes and PV/T modules meet at one temperature."""

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.components import ground_loop, ice_store, pvt
from whitebox_mpc.plant.records import Record
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import KWH_PER_J, Floats

#: Cooling rises from nothing at the top of the comfort band to its full power this much above.
_COOLING_BAND_K = 0.5


class Sources(Record):
    step_s: float
    ice: ice_store.IceStore
    tubes: ground_loop.GroundLoop
    modules: pvt.Pvt
    regenerate_to_c: float
    cooling_w_k: float
    cooling_supply_c: float
    cooling_pump_w: float


class State(Record):
    ice: ice_store.State
    tubes: ground_loop.State
    modules: pvt.State
    #: What the heat pumps drew in the last step.
    drawn_w: float


class Ledger(Record):
    pvt_heat_kwh: float
    #: Net gains of the circuit from the earth tubes, and of the ice store through its wall.
    earth_tubes_kwh: float
    ice_ground_kwh: float
    cooling_kwh: float
    pumps_kwh: float


def build(scenario: Scenario) -> Sources:
    step_s, store, pv = scenario.simulation.step_s, scenario.ice_store, scenario.pv
    return Sources(
        step_s=step_s,
        ice=ice_store.build(store, step_s),
        tubes=ground_loop.build(scenario.earth_tubes, step_s),
        modules=pvt.build(scenario.pvt, pv.modules * pv.enabled, step_s),
        regenerate_to_c=store.regenerate_to_c,
        cooling_w_k=store.cooling_w_k,
        cooling_supply_c=store.cooling_supply_c,
        cooling_pump_w=store.cooling_pump_w,
    )


def after_a_summer(p: Sources) -> State:
    return State(
        ice=ice_store.State(enthalpy_k=p.regenerate_to_c, soil_c=p.regenerate_to_c),
        tubes=ground_loop.undisturbed(p.tubes),
        modules=pvt.State(mean_c=p.regenerate_to_c, pump=0),
        drawn_w=0,
    )


@kernel
def _meet(
    p: Sources, state: State, drawn_w: float, modules_w_k: float, ice_open: bool
) -> tuple[float, float]:
    """Return the brine's temperature at which all flows sum to zero, and the coil's W/K."""
    water_c, tubes_c = ice_store.water_c(state.ice), ground_loop.brine_c(p.tubes, state.tubes, 0.0)
    others_w_k = p.tubes.brine_w_k + modules_w_k
    offered_w = p.tubes.brine_w_k * tubes_c + modules_w_k * state.modules.mean_c
    freezing = (offered_w - drawn_w) / others_w_k < water_c
    coil_w_k = ice_store.exchanger_w_k(p.ice, state.ice, freezing) if freezing or ice_open else 0.0
    return (offered_w + coil_w_k * water_c - drawn_w) / (others_w_k + coil_w_k), coil_w_k


@kernel
def brine_c(p: Sources, state: State) -> float:
    """Return what the heat pumps meet, at the last step's flows."""
    return _meet(p, state, state.drawn_w, state.modules.pump * p.modules.transfer_w_k, True)[0]


@kernel
def cool(
    p: Sources, state: State, room_c: float, upper_c: float, ledger: Ledger
) -> tuple[float, float]:
    """Return the J taken from one house, and the J of its pump."""
    opening = min(max((room_c - upper_c) / _COOLING_BAND_K, 0.0), 1.0)
    lead_k = room_c - max(ice_store.water_c(state.ice), p.cooling_supply_c)
    if opening * lead_k * p.cooling_w_k <= 0:
        return 0.0, 0.0
    heat_j, pump_j = (
        opening * p.cooling_w_k * lead_k * p.step_s,
        opening * p.cooling_pump_w * p.step_s,
    )
    ledger.cooling_kwh += heat_j * KWH_PER_J
    ledger.pumps_kwh += pump_j * KWH_PER_J
    return heat_j, pump_j


@kernel
def supply(
    p: Sources,
    state: State,
    scratch: Floats,
    drawn_j: float,
    cooling_j: float,
    sun_w_m2: float,
    ground_c: float,
    ledger: Ledger,
) -> float:
    """Share the heat pumps' draw among the sources, and regenerate them. Return the pump's J."""
    state.drawn_w = drawn_w = drawn_j / p.step_s
    ice_open = ice_store.water_c(state.ice) < p.regenerate_to_c
    without_c, _ = _meet(p, state, drawn_w, 0.0, ice_open)
    modules_w_k = pvt.switch_pump(p.modules, state.modules, sun_w_m2, without_c)
    modules_w = tubes_w = coil_w = 0.0
    if drawn_w > 0 or modules_w_k > 0:
        met_c, coil_w_k = _meet(p, state, drawn_w, modules_w_k, ice_open)
        modules_w = modules_w_k * (state.modules.mean_c - met_c)
        tubes_w = p.tubes.brine_w_k * (ground_loop.brine_c(p.tubes, state.tubes, 0.0) - met_c)
        coil_w = coil_w_k * (ice_store.water_c(state.ice) - met_c)
    pvt.give(p.modules, state.modules, modules_w)
    ground_loop.draw(p.tubes, state.tubes, scratch, tubes_w * p.step_s, ground_c)
    wall_j = ice_store.advance(p.ice, state.ice, cooling_j - coil_w * p.step_s, ground_c)

    pump_j = state.modules.pump * p.modules.pump_w * p.step_s
    ledger.pvt_heat_kwh += modules_w * p.step_s * KWH_PER_J
    ledger.earth_tubes_kwh += tubes_w * p.step_s * KWH_PER_J
    ledger.ice_ground_kwh += wall_j * KWH_PER_J
    ledger.pumps_kwh += pump_j * KWH_PER_J
    return pump_j
