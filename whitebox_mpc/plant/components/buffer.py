"""A buffer tank, and the controller by which a heat pump holds it at a set point."""

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.components import tank
from whitebox_mpc.plant.records import Record
from whitebox_mpc.scenario import equipment, heat_pumps
from whitebox_mpc.units import HOUR_S, Floats

#: While there is a call, at least this is asked for. A unit rounds it up to its minimum.
_LEAST_CALL = 1e-3


class Buffer(Record):
    nodes: int
    port: tank.Port
    sensor: tank.Sensor
    tank: tank.Tank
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


def build(
    store: equipment.Tank, control: heat_pumps.Buffer, step_s: float, lance: bool = False
) -> Buffer:
    return Buffer(
        tank=tank.build(store, step_s),
        nodes=store.nodes,
        port=tank.port(store.nodes, inlet_height=1, outlet_height=0, lance=lance),
        sensor=tank.sensor(store.nodes, control.sensor_height),
        min_c=control.min_c,
        max_c=control.max_c,
        deadband_k=control.deadband_k,
        gain_per_k=1 / control.proportional_band_k,
        integral_per_step=min(step_s / (control.integral_time_h * HOUR_S), 1),
    )


def idle(p: Buffer) -> State:
    return State(call=0, integral=0, set_point=p.min_c)


@kernel
def hold(p: Buffer, state: State, nodes: Floats, set_point_c: float) -> float:
    """Return the modulation of a PI law that is switched on and off by a deadband."""
    state.set_point = min(max(set_point_c, p.min_c), p.max_c)
    error_k = state.set_point - tank.read(p.sensor, nodes)
    state.call = 1.0 if error_k > (-p.deadband_k if state.call else p.deadband_k) else 0.0
    modulation = state.call * min(max(error_k * p.gain_per_k + state.integral, _LEAST_CALL), 1.0)
    # As a lag of the output, the integral is the mean load, and cannot wind up during a pause.
    state.integral += (modulation - state.integral) * p.integral_per_step
    return modulation


@kernel
def is_full(p: Buffer, nodes: Floats) -> bool:
    return tank.read(p.sensor, nodes) >= p.max_c
