"""Stratified storage tank: equal layers, bottom first, that ports displace as plugs.

Every operation conserves energy, leaves the layers stably ordered, and costs time in
proportion to their number, at any flow and step.
"""

import math

from whitebox_mpc.plant.compiler import kernel
from whitebox_mpc.plant.records import Record
from whitebox_mpc.scenario.base import Settings, number
from whitebox_mpc.units import WATER_J_KGK, WATER_KG_M3, Floats

#: No source releases water hotter than this.
BOILING_C = 100.0
#: Explicit conduction is free of oscillation up to this Fourier number.
_GREATEST_FOURIER = 0.25


class Vessel(Settings):
    volume_m3: float = number(2.0, 0.02, 200, "Water volume")
    height_m: float = number(1.7, 0.3, 20, "Height of the water column")
    nodes: int = number(100, 2, 5000, "Number of layers")
    conductivity_w_mk: float = number(0.62, 0, 50, "Effective vertical conductivity")
    loss_w_k: float = number(4.11, 0, 200, "Heat loss")


class Tank(Record):
    node_j_k: float
    per_node_j_k: float
    per_node_kg: float
    #: Share of its excess over the surroundings that a node loses in one step.
    loss_share: float
    #: Conduction couples nodes this far apart, with this Fourier number. Beyond 1, half of it
    #: goes one node less far, or the nodes would fall into separate interleaved chains.
    reach: int
    fourier: float


class Port(Record):
    """A pair of pipes that spans the nodes from `low` up to, but not including, `high`."""

    low: int
    high: int
    upward: bool
    lance: bool


class Sensor(Record):
    """A point between the middles of node `below` and the next."""

    below: int
    upper_weight: float


def build(settings: Vessel, step_s: float) -> Tank:
    node_kg = settings.volume_m3 * WATER_KG_M3 / settings.nodes
    node_j_k = node_kg * WATER_J_KGK
    diffusivity_m2_s = settings.conductivity_w_mk / (WATER_KG_M3 * WATER_J_KGK)
    fourier = diffusivity_m2_s * step_s / (settings.height_m / settings.nodes) ** 2
    # Thin layers would need many sub-steps. A wider stencil spreads heat as far in one.
    reach = 1
    while fourier > _GREATEST_FOURIER * _mean_square(reach) and reach < settings.nodes:
        reach += 1
    return Tank(
        node_j_k=node_j_k,
        per_node_j_k=1 / node_j_k,
        per_node_kg=1 / node_kg,
        loss_share=-math.expm1(-settings.loss_w_k * step_s / (node_j_k * settings.nodes)),
        reach=reach,
        fourier=min(fourier / _mean_square(reach), _GREATEST_FOURIER),
    )


def adiabatic(node_j_k: float) -> Tank:
    """Return water that neither conducts nor loses heat."""
    per_node_kg = WATER_J_KGK / node_j_k
    return Tank(
        node_j_k=node_j_k,
        per_node_j_k=1 / node_j_k,
        per_node_kg=per_node_kg,
        loss_share=0,
        reach=1,
        fourier=0,
    )


def _mean_square(reach: int) -> float:
    return (reach**2 + max(reach - 1, 1) ** 2) / 2


def port(nodes: int, inlet_height: float, outlet_height: float, lance: bool = True) -> Port:
    low, high = sorted(round(height * nodes) for height in (inlet_height, outlet_height))
    low = min(low, nodes - 1)
    return Port(low=low, high=max(high, low + 1), upward=outlet_height > inlet_height, lance=lance)


def check_heights(inlet_height: float, outlet_height: float) -> None:
    """Refuse the pipes of a source that could not charge from the top down."""
    if inlet_height == outlet_height:
        raise ValueError("inlet_height and outlet_height must differ")
    if outlet_height > inlet_height:
        raise ValueError(
            f"outlet_height ({outlet_height:g}) must be at most inlet_height ({inlet_height:g})"
        )


def sensor(nodes: int, height: float) -> Sensor:
    position = min(max(height * nodes - 0.5, 0), nodes - 1)
    below = min(int(position), nodes - 2)
    return Sensor(below=below, upper_weight=position - below)


def node_at(nodes: int, height: float) -> int:
    return min(round(height * nodes), nodes - 1)


@kernel
def read(sensor: Sensor, nodes: Floats) -> float:
    lower_c = nodes[sensor.below]
    return lower_c + sensor.upper_weight * (nodes[sensor.below + 1] - lower_c)


@kernel
def _from_outlet(port: Port, nodes: Floats, depth: int) -> float:
    return nodes[port.high - 1 - depth if port.upward else port.low + depth]


@kernel
def outlet_c(port: Port, nodes: Floats) -> float:
    return _from_outlet(port, nodes, 0)


@kernel
def mean_outflow_c(p: Tank, port: Port, nodes: Floats, mass_kg: float) -> float:
    """Return the mean temperature of the next `mass_kg` at the outlet, as far as the port spans."""
    amount = min(mass_kg * p.per_node_kg, port.high - port.low)
    if amount <= 1:
        return outlet_c(port, nodes)
    return _outflow_sum(port, nodes, amount) / amount


@kernel
def _outflow_sum(port: Port, nodes: Floats, amount: float) -> float:
    whole = int(amount)
    total = (amount - whole) * _from_outlet(port, nodes, whole) if amount > whole else 0.0
    if whole > 0:
        first = port.high - whole if port.upward else port.low
        leaving = nodes[first : first + whole]
        for i in range(len(leaving)):
            total += leaving[i]
    return total


@kernel
def flush(p: Tank, port: Port, nodes: Floats, inlet_c: float, mass_kg: float) -> float:
    """Send `mass_kg` through a port. Return the heat in J that the tank gained."""
    return _displace(port, nodes, inlet_c, mass_kg * p.per_node_kg) * p.node_j_k


@kernel
def exchange(
    p: Tank, port: Port, nodes: Floats, inlet_c: float, heat_j: float, most_kg: float
) -> float:
    """Send as much water through a port as adds `heat_j` (or draws it, if negative).

    Return the heat that really moved. It falls short when `most_kg` is used up, or when the
    water at the outlet is no use at this inlet temperature.
    """
    sign = 1.0 if heat_j > 0 else -1.0
    missing = sign * heat_j * p.per_node_j_k
    amount = 0.0
    for depth in range(port.high - port.low):
        gain = sign * (inlet_c - _from_outlet(port, nodes, depth))
        if gain <= 0:
            break
        if gain >= missing:
            amount += missing / gain
            break
        amount += 1.0
        missing -= gain
    return _displace(port, nodes, inlet_c, min(amount, most_kg * p.per_node_kg)) * p.node_j_k


@kernel
def _displace(port: Port, nodes: Floats, inlet_c: float, amount: float) -> float:
    """Push `amount` nodes of water towards the outlet. Return the gain in node-kelvins."""
    if not amount > 0:
        return 0.0
    moved = _nodes_before_outlet(port, nodes[port.low : port.high], inlet_c)
    amount = min(amount, moved)  # any more passes straight through
    gain = amount * inlet_c - _outflow_sum(port, nodes, amount)
    whole = int(amount)
    if port.upward:
        entry = port.high - moved
        _shift_up(nodes[entry : port.high], inlet_c, whole, amount - whole)
    else:
        entry = port.low + moved - 1
        _shift_down(nodes[port.low : entry + 1], inlet_c, whole, amount - whole)
    _settle(nodes, entry)
    if not port.lance:
        for depth in range(1, min(whole + 1, moved)):
            _settle(nodes, entry + depth if port.upward else entry - depth)
    return gain


@kernel
def _nodes_before_outlet(port: Port, span: Floats, inlet_c: float) -> int:
    """Count the nodes between the outlet and the level at which the water is released."""
    if not port.lance:
        return len(span)
    colder = 0
    for i in range(len(span)):
        colder += 1 if span[i] < inlet_c else 0
    return max(len(span) - colder if port.upward else colder, 1)


@kernel
def _shift_up(span: Floats, inlet_c: float, whole: int, fraction: float) -> None:
    if whole > 0:
        target = span[whole:]
        for i in range(len(target) - 1, -1, -1):
            target[i] = span[i]
        _fill(span[:whole], inlet_c)
    below_c = inlet_c
    for i in range(len(span)):
        here_c = span[i]
        span[i] = here_c + fraction * (below_c - here_c)
        below_c = here_c


@kernel
def _shift_down(span: Floats, inlet_c: float, whole: int, fraction: float) -> None:
    last = len(span) - 1
    if whole > 0:
        source = span[whole:]
        for i in range(len(source)):
            span[i] = source[i]
        _fill(span[len(source) :], inlet_c)
    for i in range(last):
        span[i] += fraction * (span[i + 1] - span[i])
    span[last] += fraction * (inlet_c - span[last])


@kernel
def _settle(nodes: Floats, node: int) -> None:
    """Mix `node` with its neighbours for as long as warmer water lies under colder."""
    low, high = node, node + 1
    total, count = nodes[node], 1.0
    while True:
        while high < len(nodes) and total > nodes[high] * count:
            total += nodes[high]
            count += 1.0
            high += 1
        if low == 0 or total >= nodes[low - 1] * count:
            break
        low -= 1
        total += nodes[low]
        count += 1.0
    if count > 1:
        _fill(nodes[low:high], total / count)


@kernel
def _fill(span: Floats, temperature_c: float) -> None:
    for i in range(len(span)):
        span[i] = temperature_c


@kernel
def heat_at(p: Tank, nodes: Floats, node: int, heat_j: float, limit_c: float) -> float:
    """Add heat at one level, from where it rises, up to `limit_c`. Return the J accepted."""
    if not heat_j > 0 or nodes[node] >= limit_c:
        return 0.0
    above = nodes[node:]
    total, count = above[0] + heat_j * p.per_node_j_k, 1.0
    mixed = 1
    while mixed < len(above) and above[mixed] < limit_c and total > above[mixed] * count:
        total += above[mixed]
        count += 1.0
        mixed += 1
    refused = max(total - limit_c * count, 0.0)
    _fill(above[:mixed], min(total / count, limit_c))
    return heat_j - refused * p.node_j_k


@kernel
def pour(
    p: Tank, port: Port, nodes: Floats, heat_j: float, flow_kg: float, least_c: float
) -> float:
    """Add a measured heat, whatever the tank's state, short of boiling. Return the J accepted."""
    if not heat_j > 0:
        return 0.0
    rise_k = heat_j / (flow_kg * WATER_J_KGK)
    inlet_c = min(max(mean_outflow_c(p, port, nodes, flow_kg) + rise_k, least_c), BOILING_C)
    taken_j = exchange(p, port, nodes, inlet_c, heat_j, flow_kg)
    return taken_j + heat_at(p, nodes, port.low, heat_j - taken_j, BOILING_C)


@kernel
def conduct_and_lose(p: Tank, nodes: Floats, scratch: Floats, surroundings_c: float) -> float:
    """Advance conduction and loss by one step. Return the loss in J."""
    count, reach = len(nodes), p.reach
    lower, middle, upper = scratch, scratch[reach:], scratch[2 * reach :]
    total = 0.0
    for i in range(count):
        middle[i] = nodes[i]
        total += nodes[i]
    for i in range(reach):  # mirror images make the ends adiabatic
        lower[reach - 1 - i] = nodes[i]
        middle[count + i] = nodes[count - 1 - i]
    kept = 1 - p.loss_share
    own, neighbour = kept * (1 - 2 * p.fourier), kept * p.fourier
    gained_c = p.loss_share * surroundings_c
    if reach == 1:
        for i in range(count):
            nodes[i] = own * middle[i] + neighbour * (lower[i] + upper[i]) + gained_c
    else:
        inner_lower, inner_upper = lower[1:], middle[reach - 1 :]
        for i in range(count):
            around_c = lower[i] + inner_lower[i] + inner_upper[i] + upper[i]
            nodes[i] = own * middle[i] + 0.5 * neighbour * around_c + gained_c
    return p.loss_share * (total - count * surroundings_c) * p.node_j_k
