"""Stratified storage tank: equal layers, bottom first, that ports displace as plugs.

Every operation conserves energy, leaves the layers stably ordered, and costs time in
proportion to their number, at any flow and step.

The scheme is our own: plug flow on fixed layers, and explicit finite differences for Fourier's law.
"""

import math

from whitebox_mpc.plant.equipment.tank.settings import Vessel
from whitebox_mpc.plant.interface import Record, at, kernel, lanes
from whitebox_mpc.units import LANES, WATER_J_KGK, WATER_KG_M3, Floats

#: No source releases water hotter than this.
BOILING_C = 100.0
#: Explicit conduction is free of oscillation up to this Fourier number.
_GREATEST_FOURIER = 0.25
#: A source at constant flow asks for just the heat that its water can carry, but for rounding.
_ROUNDED_UP = 1 + 1e-12


class Tank(Record):
    node_j_k: float
    per_node_j_k: float
    node_kg: float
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
    #: How many those are.
    nodes: float
    upward: bool
    lance: bool
    #: The node at the outlet, and the step from there towards the inlet: 1 or -1.
    outlet: int
    inward: int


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
        node_kg=node_kg,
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
        node_kg=1 / per_node_kg,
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
    high, upward = max(high, low + 1), outlet_height > inlet_height
    return Port(
        low=low,
        high=high,
        nodes=high - low,
        upward=upward,
        lance=lance,
        outlet=high - 1 if upward else low,
        inward=-1 if upward else 1,
    )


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
    lower_c = nodes[at(sensor.below)]
    return lower_c + sensor.upper_weight * (nodes[at(sensor.below + 1)] - lower_c)


@kernel
def outlet_c(port: Port, nodes: Floats) -> float:
    return nodes[at(port.outlet)]


@kernel
def _amount(p: Tank, port: Port, mass_kg: float) -> float:
    """Return it in nodes, as far as the port spans. It is never NaN, so it can give an index."""
    amount = mass_kg * p.per_node_kg
    return amount if amount < port.nodes else port.nodes


@kernel
def mean_outflow_c(p: Tank, port: Port, nodes: Floats, mass_kg: float) -> float:
    """Return the mean temperature of the next `mass_kg` at the outlet, as far as the port spans."""
    amount = _amount(p, port, mass_kg)
    if amount <= 1:
        return outlet_c(port, nodes)
    return _outflow_sum(port, nodes, amount) * (1 / amount)


@kernel
def _outflow_sum(port: Port, nodes: Floats, amount: float) -> float:
    whole = min(int(amount), port.high - port.low - 1)
    node, last = port.outlet, port.outlet + whole * port.inward
    total = (amount - whole) * nodes[at(last)]
    while node != last:
        total += nodes[at(node)]
        node += port.inward
    return total


@kernel
def flush(p: Tank, port: Port, nodes: Floats, inlet_c: float, mass_kg: float) -> float:
    """Send `mass_kg` through a port. Return the heat in J that the tank gained."""
    if not mass_kg > 0:
        return 0.0
    moved = _nodes_before_outlet(port, nodes, inlet_c)
    amount = min(mass_kg * p.per_node_kg, moved)  # any more passes straight through
    gained_k = amount * inlet_c - _outflow_sum(port, nodes, amount)
    whole = min(int(amount), moved - 1)
    _displace(port, nodes, inlet_c, moved, whole, amount - whole)
    return gained_k * p.node_j_k


@kernel
def exchange(
    p: Tank, port: Port, nodes: Floats, inlet_c: float, heat_j: float, most_kg: float
) -> float:
    """Send as much water through a port as adds `heat_j` (or draws it, if negative).

    Return the heat that really moved. It falls short when `most_kg` is used up, or when the
    water at the outlet is no use at this inlet temperature.
    """
    sign = 1.0 if heat_j > 0 else -1.0
    return sign * _pass(p, port, nodes, inlet_c, sign, abs(heat_j), most_kg, math.nan)


@kernel
def charge(
    p: Tank,
    port: Port,
    nodes: Floats,
    inlet_c: float,
    heat_j: float,
    most_kg: float,
    outflow_c: float,
) -> float:
    """Add heat as `exchange` does. `outflow_c`, the `mean_outflow_c` of `most_kg`, saves time."""
    return _pass(p, port, nodes, inlet_c, 1.0, heat_j, most_kg, outflow_c)


@kernel
def draw(
    p: Tank,
    port: Port,
    nodes: Floats,
    inlet_c: float,
    heat_j: float,
    most_kg: float,
    outflow_c: float,
) -> float:
    """Take heat out in the same way. Return the J taken."""
    return _pass(p, port, nodes, inlet_c, -1.0, heat_j, most_kg, outflow_c)


@kernel
def _pass(
    p: Tank,
    port: Port,
    nodes: Floats,
    inlet_c: float,
    sign: float,
    heat_j: float,
    most_kg: float,
    outflow_c: float,
) -> float:
    """Move up to so much heat: in if `sign` is 1, out if it is -1. `outflow_c` may be NaN."""
    gain_k = sign * (inlet_c - outlet_c(port, nodes))
    if gain_k <= 0 or heat_j <= 0 or most_kg <= 0:
        return 0.0
    moved = _nodes_before_outlet(port, nodes, inlet_c)
    allowed = _amount(p, port, most_kg)
    most_j = sign * (inlet_c - outflow_c) * (allowed * p.node_j_k)
    whole = min(int(allowed), moved - 1)
    last_c = nodes[at(port.outlet + whole * port.inward)]
    if most_j <= heat_j * _ROUNDED_UP and allowed - whole <= 1 and sign * (inlet_c - last_c) > 0:
        fraction, heat_j = allowed - whole, most_j
    else:  # go from node to node, until the heat is there
        wanted_k, node, whole, gained_k = heat_j * p.per_node_j_k, port.outlet, 0, 0.0
        while allowed > 1 and gained_k + gain_k < wanted_k and whole + 1 < moved:
            next_k = sign * (inlet_c - nodes[at(node + port.inward)])
            if next_k <= 0:
                break
            gained_k, gain_k = gained_k + gain_k, next_k
            node, whole, allowed = node + port.inward, whole + 1, allowed - 1
        fraction = min(allowed, 1.0)
        if lanes.foreseen(gained_k + fraction * gain_k < wanted_k):
            heat_j = (gained_k + fraction * gain_k) * p.node_j_k
        else:
            fraction = (wanted_k - gained_k) / gain_k
    _displace(port, nodes, inlet_c, moved, whole, fraction)
    return heat_j


@kernel
def _nodes_before_outlet(port: Port, nodes: Floats, inlet_c: float) -> int:
    """Count the nodes between the outlet and the level at which the water is released."""
    span = lanes.part(nodes, port.low, port.high - port.low)
    if not port.lance or (
        inlet_c <= span[0] if port.upward else inlet_c > nodes[at(port.high - 1)]
    ):
        return len(span)
    colder = first = 0
    while first < len(span):
        colder += lanes.count_below(lanes.load(span, first, inlet_c), inlet_c)
        first = lanes.after(first)
    return max(len(span) - colder if port.upward else colder, 1)


@kernel
def _displace(
    port: Port, nodes: Floats, inlet_c: float, moved: int, whole: int, fraction: float
) -> None:
    """Push the `moved` nodes before the outlet towards it, by `whole` nodes and a `fraction`."""
    inward, entry = port.inward, port.outlet + (moved - 1) * port.inward
    if port.upward:
        fits = inlet_c <= nodes[at(entry)] and (entry == 0 or nodes[at(entry - 1)] <= inlet_c)
    else:
        is_top = entry + 1 == len(nodes)
        fits = inlet_c >= nodes[at(entry)] and (is_top or nodes[at(entry + 1)] >= inlet_c)
    span = lanes.part(nodes, port.high - moved if port.upward else port.low, moved)
    first, done = moved - LANES if port.upward else 0, 0
    while done < moved:
        near_c = lanes.load(span, first + whole * inward, inlet_c)
        far_c = lanes.load(span, first + (whole + 1) * inward, inlet_c)
        lanes.store(span, first, near_c + fraction * (far_c - near_c))
        first, done = first + LANES * inward, lanes.after(done)
    # Water that does not fit is out of order where it enters and, without a lance, at its front.
    node, front = entry, entry if port.lance else entry - whole * inward
    while not fits:
        _settle(nodes, node)
        node, fits = front, node == front


@kernel
def _settle(nodes: Floats, node: int) -> None:
    """Mix `node` with its neighbours for as long as warmer water lies under colder."""
    low, high = node, node + 1
    total, count = nodes[at(node)], 1.0
    while True:
        while high < len(nodes) and total > nodes[at(high)] * count:
            total += nodes[at(high)]
            count += 1.0
            high += 1
        if low == 0 or total >= nodes[at(low - 1)] * count:
            break
        low -= 1
        total += nodes[at(low)]
        count += 1.0
    if high - low > 1:
        _fill(lanes.part(nodes, low, high - low), total * (1 / count))


@kernel
def _fill(span: Floats, temperature_c: float) -> None:
    first = 0
    while first < len(span):
        lanes.store(span, first, lanes.same(temperature_c))
        first = lanes.after(first)


@kernel
def heat_at(p: Tank, nodes: Floats, node: int, heat_j: float, limit_c: float) -> float:
    """Add heat at one level, from where it rises, up to `limit_c`. Return the J accepted."""
    if not heat_j > 0 or nodes[at(node)] >= limit_c:
        return 0.0
    total, count, high = nodes[at(node)] + heat_j * p.per_node_j_k, 1.0, node + 1
    while high + LANES <= len(nodes):  # if it rises past the top one of these, it does past all
        top_c = nodes[at(high + LANES - 1)]
        with_these = total + lanes.total(lanes.load(lanes.part(nodes, high, LANES), 0, 0.0))
        if not (top_c < limit_c and with_these > top_c * (count + LANES)):
            break
        total, count, high = with_these, count + LANES, high + LANES
    while high < len(nodes) and nodes[at(high)] < limit_c and total > nodes[at(high)] * count:
        total += nodes[at(high)]
        count += 1.0
        high += 1
    refused = max(total - limit_c * count, 0.0)
    _fill(lanes.part(nodes, node, high - node), min(total * (1 / count), limit_c))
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
    own, neighbour, gained_c = _weights(p, surroundings_c)
    if p.reach == 1:
        total = _blend_with_next(nodes, own, neighbour, gained_c)
    else:
        total = _blend_with_distant(nodes, scratch, p.reach, own, neighbour, gained_c)
    return (total - len(nodes) * surroundings_c) * (p.loss_share * p.node_j_k)


@kernel
def conduct_and_lose_each(
    p: Tank, nodes: Floats, layers: int, scratch: Floats, surroundings_c: float
) -> float:
    """The same for equal tanks of so many `layers`, end to end."""
    own, neighbour, gained_c = _weights(p, surroundings_c)
    if p.reach == 1:
        total = _blend_each_with_next(nodes, layers, own, neighbour, gained_c)
    else:
        total, first = 0.0, 0
        while first < len(nodes):
            one = lanes.part(nodes, first, layers)
            total += _blend_with_distant(one, scratch, p.reach, own, neighbour, gained_c)
            first += layers
    return (total - len(nodes) * surroundings_c) * (p.loss_share * p.node_j_k)


@kernel
def _weights(p: Tank, surroundings_c: float) -> tuple[float, float, float]:
    """Return what a node keeps of its own, takes of each neighbour, and gains from outside."""
    kept = 1 - p.loss_share
    return kept * (1 - 2 * p.fourier), kept * p.fourier, p.loss_share * surroundings_c


@kernel
def _blend_with_next(nodes: Floats, own: float, neighbour: float, gained_c: float) -> float:
    """Return the sum of the nodes as they were. Each end is its own neighbour, so adiabatic."""
    top_c = nodes[at(len(nodes) - 1)]
    before_c, here_c = lanes.same(nodes[0]), lanes.load(nodes, 0, top_c)
    totals, first = lanes.same(0.0), 0
    while first < len(nodes):
        after_c = lanes.load(nodes, first + LANES, top_c)
        lower_c, upper_c = lanes.neighbours(before_c, here_c, after_c)
        lanes.store(nodes, first, own * here_c + gained_c + neighbour * (lower_c + upper_c))
        totals, before_c, here_c, first = totals + here_c, here_c, after_c, lanes.after(first)
    return lanes.total(totals) - (first - len(nodes)) * top_c


@kernel
def _blend_each_with_next(
    nodes: Floats, layers: int, own: float, neighbour: float, gained_c: float
) -> float:
    """The same for several tanks in one pass. A bit of `bottoms` marks where one begins."""
    before_c = here_c = lanes.load(nodes, 0, 0.0)
    totals, first, bottoms, next_bottom = lanes.same(0.0), 0, 0, 0
    while first < len(nodes):
        while next_bottom <= first + LANES:
            bottoms |= 1 << (next_bottom - first)
            next_bottom += layers
        after_c = lanes.load(nodes, first + LANES, 0.0)
        lower_c, upper_c = lanes.neighbours(before_c, here_c, after_c)
        around_c = lanes.where(bottoms, here_c, lower_c) + lanes.where(
            bottoms >> 1, here_c, upper_c
        )
        lanes.store(nodes, first, own * here_c + gained_c + neighbour * around_c)
        totals, before_c, here_c, first = totals + here_c, here_c, after_c, lanes.after(first)
        bottoms >>= LANES
    return lanes.total(totals)


@kernel
def _blend_with_distant(
    nodes: Floats, scratch: Floats, reach: int, own: float, neighbour: float, gained_c: float
) -> float:
    """The same with neighbours at `reach` and one less. Mirror images make the ends adiabatic."""
    count = len(nodes)
    old, first = lanes.part(scratch, 0, count + 2 * reach), 0
    while first < count:
        lanes.store(old, reach + first, lanes.load(nodes, first, 0.0))
        first = lanes.after(first)
    for i in range(reach):
        old[at(reach - 1 - i)] = nodes[at(i)]
        old[at(reach + count + i)] = nodes[at(count - 1 - i)]
    totals, first = lanes.same(0.0), 0
    while first < count:
        here_c, upper = lanes.load(nodes, first, 0.0), first + 2 * reach
        around_c = lanes.load(old, first, 0.0) + lanes.load(old, first + 1, 0.0)
        around_c = around_c + lanes.load(old, upper - 1, 0.0) + lanes.load(old, upper, 0.0)
        lanes.store(nodes, first, own * here_c + gained_c + 0.5 * neighbour * around_c)
        totals, first = totals + here_c, lanes.after(first)
    return lanes.total(totals)
