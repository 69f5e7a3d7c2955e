"""The filter and the planner on real time, fed by a plant's log and a forecast."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from whitebox_mpc.control.estimation.joint import Belief
from whitebox_mpc.control.estimation.logged import LogFollower, integral_columns, state_columns
from whitebox_mpc.control.estimation.sensors import Sensors
from whitebox_mpc.control.planner import Planner
from whitebox_mpc.errors import InputError
from whitebox_mpc.inputs.files.logs import Samples
from whitebox_mpc.live.instruments import default_sensors
from whitebox_mpc.live.plans import Plan
from whitebox_mpc.live.quantities import OPTIONAL, Recordings, recordings
from whitebox_mpc.live.set_points import ECHO, SetPoints
from whitebox_mpc.live.surroundings import Surroundings
from whitebox_mpc.live.times import blocks_in, first_block_of, utc_text
from whitebox_mpc.live.years import Years
from whitebox_mpc.loading import planning_model
from whitebox_mpc.plant.accounts import Totals
from whitebox_mpc.plant.presets import preset, presets
from whitebox_mpc.plant.protocol import Boundary, Schedule
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.units import BLOCK_S, BLOCKS_PER_DAY, BLOCKS_PER_HOUR, KWH_PER_J, Floats

Log = Mapping[str, Samples]
_FLOWS = ("grid_import", "grid_export", "pv", "household", "space_heating", "hot_water")


class WeatherGapError(InputError):
    """The weather is not known for long enough."""


@dataclass(frozen=True)
class Estimate:
    block: int
    belief: Belief
    #: Whether the plant reports its controllers' integrals, which are otherwise estimated.
    knows_switches: bool
    #: On the stretch that led up to it.
    notes: tuple[str, ...] = ()


def check_system(scenario: Scenario) -> None:
    if preset(scenario.system).is_external:
        ours = [name for name, system in presets().items() if not system.is_external]
        raise InputError(
            f"system: live operation needs a built-in plant. Choose from: {', '.join(ours)}."
        )


class Model:
    """`block` is about now. It picks the first calendar year; later ones follow by themselves."""

    def __init__(self, scenario: Scenario, block: int) -> None:
        check_system(scenario)
        believed = planning_model(scenario)
        # No real plant is exactly its model.
        control = believed.control.model_copy(update={"model": {}, "safeguard": True})
        believed = believed.model_copy(update={"control": control})
        self.years = Years(believed, block)
        self.system = system = self.years.system
        sensors = believed.estimator.sensors or default_sensors(system)
        estimator = believed.estimator.model_copy(update={"sensors": sensors})
        self.scenario = believed.model_copy(update={"estimator": estimator})
        self.sensors = Sensors(system.plant, sensors)
        self.set_points = SetPoints(believed, system)
        self._surroundings = Surroundings(believed, self.years)
        self._planner = Planner(self.scenario, system)
        self._charges = system.instruments.charges
        self._followers: dict[bool, LogFollower] = {}
        self._year_block = first_block_of(system)
        self._searched: tuple[int, Floats] | None = None

    @property
    def optional_columns(self) -> list[str]:
        """What a log may have besides sensors and weather."""
        echoes = (ECHO + name for name in self.set_points.names)
        inputs = self.scenario.estimator.inputs
        wanted = (*inputs, *echoes, *state_columns(self.system.plant), *self._charges, *OPTIONAL)
        return [name for name in wanted if name not in self.sensors.names]

    def fingerprint(self, knows_switches: bool) -> str:
        """Return what must be the same for a stored belief to mean the same."""
        scenario, plant = self.scenario, self.system.plant
        learned = self._follower(knows_switches).filter.learnable
        start = learned.values(learned.start)
        sizes = plant.initial_state.size, scenario.estimator.profile_points
        return f"{scenario.system} {sizes} {self.sensors.names} {start}"

    def next_plan_block(self, block: int) -> int:
        return block + self._planner.blocks_until_next_plan(block, self._year_block)

    def follow(
        self, known: Estimate | None, block: int, log: Log, forecast: Recordings
    ) -> Estimate:
        """Bring an estimate up to `block`. Without one, or across a gap, start anew.

        The forecast stands in for weather and loads that were not measured.
        """
        earliest = block - blocks_in(self.scenario.live.history_h)
        if known and known.block == block:
            return known
        resumes = known is not None and earliest <= known.block < block
        first = known.block if known and resumes else max(earliest, self._first_reading(log, block))
        sources = recordings(log, "end", "the measurements"), forecast
        quantities = self._surroundings.known(first, block - first, *sources)
        gaps = np.flatnonzero(np.logical_not(self._surroundings.has_weather(quantities)))
        if gaps.size:
            first, resumes = first + int(gaps[-1]) + 1, False
            if first == block:
                raise WeatherGapError(
                    "Neither measurements nor forecast have temp_air_c for the time up to "
                    f"{utc_text(block * BLOCK_S)}. Add it to one."
                )
            quantities = self._surroundings.known(first, block - first, *sources)
        met = self._surroundings.boundary(first, block - first, quantities)
        self._take_outlook(met, first, log)
        start = known if known and resumes else self._first_estimate(first, log, known)
        log = {**self._battery_charge(log), **log, **self.set_points.as_commands(log)}
        steps = self._follower(start.knows_switches).follow(
            start.belief, first - self._year_block, block - self._year_block, log, met
        )
        *_, before, belief = start.belief, *(belief for _, belief in steps)
        if belief.failures > before.failures:
            raise FloatingPointError("the filter failed on the last readings")
        notes = self._surroundings.estimated_sun_notes(
            quantities, block - first, "the measurements"
        )
        if failed := belief.failures - start.belief.failures:
            notes += (f"The filter failed in {failed:.0f} step(s), and has found its state anew.",)
        return Estimate(block, belief, start.knows_switches, notes)

    def plan(self, estimate: Estimate, forecast: Recordings) -> Plan:
        block, planner = estimate.block, self._planner
        expected, notes = self._expected(block, forecast)
        state, previous = planner.adapt(estimate.belief), None
        planner.horizon_blocks = expected.blocks
        if self._searched:
            # The planner shifts the last search by one interval, whenever that was made.
            searched_block, searched = self._searched
            skipped = block - searched_block - planner.replan_blocks
            previous = searched.take(np.arange(len(searched)) + skipped, axis=0, mode="clip")
        decision = planner.decide(state, block - self._year_block, previous, expected)
        self._searched = block, decision.searched
        plan = Plan(
            system=self.scenario.system,
            first_block=block,
            set_points=self.set_points.of(decision.commands, expected),
            expected=self._trajectory(state, decision.commands, expected),
            cost=decision.cost,
            reference_cost=decision.reference_cost,
            fell_back=decision.fell_back,
            notes=(*estimate.notes, *notes),
        )
        numbers = [*plan.set_points.values(), *plan.expected.values(), np.array([plan.cost])]
        if not all(np.isfinite(values).all() for values in numbers):
            raise FloatingPointError("the plan is not finite")
        return plan

    def _expected(self, block: int, forecast: Recordings) -> tuple[Boundary, tuple[str, ...]]:
        """Return the horizon, shortened to what the forecast covers, and notes on what it lacks."""
        control, live = self.scenario.control, self.scenario.live
        wanted = blocks_in(control.horizon_h)
        # Local controllers look beyond the horizon, where the forecast reaches that far.
        beyond = BLOCKS_PER_DAY if self.system.outlook else 0
        known = self._surroundings.known(block, wanted + beyond, forecast)
        covered = [*self._surroundings.has_weather(known), False].index(False)
        blocks, least_h = min(covered, wanted), min(live.least_horizon_h, control.horizon_h)
        reach = (
            f"The forecast has temp_air_c for {covered / BLOCKS_PER_HOUR:g} h "
            f"from {utc_text(block * BLOCK_S)}"
        )
        if blocks < blocks_in(least_h):
            raise WeatherGapError(
                f"{reach}, and a plan needs {least_h:g} h (live.least_horizon_h). "
                "Give a newer or longer one, without empty cells."
            )
        notes = [f"{reach}, so the plan is shorter than control.horizon_h."] * (blocks < wanted)
        notes += self._surroundings.estimated_sun_notes(known, blocks, "the forecast")
        for name in OPTIONAL:
            lacking = np.isnan(known[name][: blocks * self._surroundings.rows_per_block])
            if name in forecast and lacking.any():
                notes.append(
                    f"The forecast lacks {name} for {lacking.mean():.0%} of the plan. "
                    "The scenario's own is used there."
                )
        return self._surroundings.boundary(block, covered, known).window(0, blocks), tuple(notes)

    def _trajectory(self, state: Floats, commands: Floats, expected: Boundary) -> dict[str, Floats]:
        plant = self._planner.model.plant
        batch = plant.simulate(state, Schedule.of_table(commands), expected, sample_s=BLOCK_S)
        states, ledgers = batch.states[0, 1:], np.diff(batch.ledgers[0], axis=0)
        shown = self.sensors.show(states, self.sensors.metered(ledgers))
        totals = Totals(plant.accounts, ledgers)
        powers = {**self.system.executed, **{f"{flow}_w": f"{flow}_kwh" for flow in _FLOWS}}
        return {
            **dict(zip(self.sensors.names, shown.T, strict=True)),
            **{name: plant.readings(states)[name] for name in self._charges},
            **{name: totals[kwh] / KWH_PER_J / BLOCK_S for name, kwh in powers.items()},
            **{name: totals[name] for name in ("cost_eur", "discomfort_kh", "unmet_hot_water_kwh")},
        }

    def _follower(self, knows_switches: bool) -> LogFollower:
        if knows_switches not in self._followers:
            logged = integral_columns(self.system) if knows_switches else []
            self._followers[knows_switches] = LogFollower(self.scenario, self.system, logged)
        return self._followers[knows_switches]

    def _first_reading(self, log: Log, block: int) -> int:
        firsts_s = [s for name in self.sensors.names if name in log for s in log[name].seconds[:1]]
        return min(round(min(firsts_s, default=block * BLOCK_S) / BLOCK_S), block) - 1

    def _first_estimate(self, block: int, log: Log, outdated: Estimate | None) -> Estimate:
        """What has been learned of the parameters outlives a gap; the state does not."""
        knows_switches = all(name in log for name in integral_columns(self.system))
        belief = self._follower(knows_switches).first_belief(block - self._year_block)
        if outdated:
            learned = slice(len(belief.logarithms))
            belief.covariance[learned, learned] = outdated.belief.covariance[learned, learned]
            belief = replace(belief, logarithms=outdated.belief.logarithms)
        return Estimate(block, belief, knows_switches)

    def _take_outlook(self, met: Boundary, first_block: int, log: Log) -> None:
        middles_s = first_block * BLOCK_S + (np.arange(len(met.values)) + 0.5) * met.interval_s
        for name in self.system.outlook:
            if echo := log.get(ECHO + name):
                held = echo.held(middles_s)
                np.copyto(met[name], held, where=np.isfinite(held))

    def _battery_charge(self, log: Log) -> dict[str, Samples]:
        """The filter takes a battery's charge as reported, and batteries report it as a share."""
        plant, found = self.system.plant, {}
        for name in self._charges.keys() & log.keys():
            soc, one_joule = log[name], plant.initial_state.copy()
            one_joule[plant.state_names.index(self._charges[name])] = 1
            shares = np.where((soc.values >= 0) & (soc.values <= 1), soc.values, np.nan)
            charges_j = shares / plant.readings(one_joule)[name]
            found[f"state_{self._charges[name]}"] = Samples(soc.seconds, charges_j)
        return found
