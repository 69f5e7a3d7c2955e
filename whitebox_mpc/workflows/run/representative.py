"""Representative days: choose a few days, control each, and extrapolate them to the period."""

from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from threading import Event

import numpy as np
import pandas as pd

from whitebox_mpc.clustering.extrapolation import correct_pilot, extrapolate, reconcile, uncertainty
from whitebox_mpc.clustering.kmedoids import Clusters, cluster
from whitebox_mpc.control.horizon import look_ahead_blocks
from whitebox_mpc.control.mpc import Mpc
from whitebox_mpc.control.planner import Decision
from whitebox_mpc.control.receding import Leg, Position, drive
from whitebox_mpc.control.threads import one_thread
from whitebox_mpc.links.link import link_of
from whitebox_mpc.objectives.terms import Term
from whitebox_mpc.plant.engine.accounts import StoredValue, audit
from whitebox_mpc.plant.engine.balances import Breakdown
from whitebox_mpc.plant.engine.system import System
from whitebox_mpc.plant.engine.threads import meanwhile
from whitebox_mpc.reports.labels import SHORTFALLS
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.base import with_values
from whitebox_mpc.scenario.control import Control
from whitebox_mpc.scenario.estimator import Estimator
from whitebox_mpc.units import BLOCKS_PER_DAY, Floats
from whitebox_mpc.workflows.progress import Progress
from whitebox_mpc.workflows.run.reference import Reference
from whitebox_mpc.workflows.run.trace import Trace

_NEGLIGIBLE_KWH = 1e-6
#: Long enough for a house to use or lose the heat that a few days have put into it (calibrated).
_PILOT_LOOK_AHEAD_BLOCKS = 10 * BLOCKS_PER_DAY
_PILOT_EVALUATIONS = 320


@dataclass(frozen=True)
class Day:
    """One representative day under the reference and under the strategy."""

    date: str
    weight: int
    reference: Trace
    controlled: Trace
    #: The same from where the strategy took over.
    warmed_up: Trace
    commands: Floats
    #: The plans that were in force during the day.
    decisions: list[Decision]
    #: What the day is charged for a shortfall in each store.
    stored_values: Mapping[str, StoredValue]
    #: Its totals as if it had changed the stores as the reference did. Under `published`, and
    #: where the sun refills the stores anyway, nothing changes.
    settled: pd.Series


def daily_table(hourly: Trace) -> pd.DataFrame:
    """Return each day's date, weather and totals."""
    system = hourly.system
    days = (hourly.first_block + np.arange(0, hourly.blocks, BLOCKS_PER_DAY)) // BLOCKS_PER_DAY
    weather = {name: means.take(days, mode="wrap") for name, means in system.daily_weather.items()}
    dates = [system.date_of(int(day)).isoformat() for day in days]
    return pd.DataFrame({"date": dates, **weather}).join(hourly.totals(BLOCKS_PER_DAY))


def choose_days(scenario: Scenario, system: System, daily: pd.DataFrame) -> Clusters:
    settings = scenario.clustering
    features = daily[list(system.year_rules.feature_sets[settings.features])].to_numpy()
    rng = np.random.default_rng(scenario.seed)
    return cluster(features, settings.days, settings.algorithm, settings.metric, rng)


def _quickened(scenario: Scenario) -> Scenario:
    """Rules are quick as they are. A short search, once a day, stands in for all else."""
    control, usual = scenario.control, Control()
    if control.strategy in ("mpc", "milp"):
        changes = {
            "strategy": "mpc",
            "optimizer": "block",
            "evaluations": min(control.evaluations, _PILOT_EVALUATIONS),
            "time_limit_s": None,
            "stall_iterations": None,
            "replan_h": usual.replan_h,
            "horizon_h": control.horizon_h if control.replan_h == 24 else usual.horizon_h,
        }
        control = with_values(control, changes)
    return with_values(scenario, {"control": control, "estimator": Estimator()})


def run_pilot(
    reference: Reference, terms: Mapping[str, Term] | None, progress: Progress
) -> Trace | None:
    """Return a quick closed loop by days, for the representative days to correct.

    A day's saving swings with the sun and with what the day before has left in the stores. A few
    days cannot sample that, but they can tell how much a full search adds to a short one. Results
    call it the survey. A user's own simulator may be far too slow for one.
    """
    scenario = reference.scenario
    if scenario.control.protocol != "fair" or not link_of(scenario).model_has_parts:
        return None
    system, start, blocks = reference.system, reference.start(), reference.days * BLOCKS_PER_DAY
    mpc, commands, preview = Mpc(_quickened(scenario), system, terms), [], []
    progress("Survey", 0)
    for leg in drive(system, mpc, start, start.block + blocks):
        commands.append(leg.commands)
        preview.append(leg.preview)
        progress("Survey", (leg.end.block - start.block) / blocks)
    return Trace.replayed(system, start, np.vstack(commands), np.vstack(preview), BLOCKS_PER_DAY)


@contextmanager
def pilot_meanwhile(reference: Reference) -> Iterator[Future[Trace | None]]:
    """Run it beside what the caller does. If that fails or is interrupted, this stops too."""
    has_failed = Event()

    def go_on(stage: str, share: float) -> None:
        if has_failed.is_set():
            raise CancelledError

    # The limit is the process's, so neither side may lift it while the other relies on it.
    with one_thread("blas"), meanwhile(partial(run_pilot, reference, None, go_on)) as pilot:
        try:
            yield pilot
        except BaseException:
            has_failed.set()
            raise


def control_days(
    mpc: Mpc, reference: Reference, pilot: Trace | None, clusters: Clusters, progress: Progress
) -> list[Day]:
    """Take over some days ahead of each, from the pilot run or else the reference."""
    days, take_overs = clusters.medoids, clusters.medoids - reference.scenario.control.warm_up_days
    if pilot:  # it has no state before the period, and the closed loop has no past there either
        take_overs = take_overs.clip(min=0)
    all_blocks, done_blocks = int(np.sum(1 + days - take_overs)) * BLOCKS_PER_DAY, 0
    progress("Representative days", 0)
    found = []
    for day, take_over, weight in np.column_stack((days, take_overs, clusters.sizes)).tolist():
        first_day, end_day = reference.first_day + take_over, reference.first_day + day + 1
        state = pilot.states[take_over] if pilot else reference.state_on(first_day)
        start, legs = Position(first_day * BLOCKS_PER_DAY, state), []
        for leg in drive(reference.system, mpc, start, end_day * BLOCKS_PER_DAY):
            legs.append(leg)
            done_blocks += len(leg.commands)
            progress("Representative days", done_blocks / all_blocks)
        found.append(_last_day(reference, start, legs, weight))
    return found


def _last_day(reference: Reference, start: Position, legs: list[Leg], weight: int) -> Day:
    scenario, system = reference.scenario, reference.system
    day = legs[-1].end.block // BLOCKS_PER_DAY - 1
    first_block = day * BLOCKS_PER_DAY
    commands = np.vstack([leg.commands for leg in legs])
    whole = Trace.replayed(system, start, commands, np.vstack([leg.preview for leg in legs]), 1)
    fair = scenario.control.protocol == "fair"
    controlled, usual = whole.part(first_block, BLOCKS_PER_DAY), reference.day(day)
    ahead = look_ahead_blocks(scenario, system) if fair else 0
    stored_values = (
        system.stored_values(system.boundary.window(first_block, BLOCKS_PER_DAY)) if fair else {}
    )
    # Without stores: what the day has added to the reference's needs in the look-ahead.
    deferred = reference.deferred_by(controlled, usual, ahead).to_dict() if ahead else {}
    return Day(
        date=system.date_of(day).isoformat(),
        weight=weight,
        reference=usual,
        controlled=controlled,
        warmed_up=whole,
        commands=commands[-BLOCKS_PER_DAY:],
        decisions=[leg.decision for leg in legs if leg.end.block > first_block],
        stored_values=stored_values,
        settled=_settled(controlled, usual, stored_values, deferred),
    )


def _settled(
    run: Trace,
    usual: Trace,
    stored_values: Mapping[str, StoredValue],
    deferred: Mapping[str, float],
) -> pd.Series:
    totals, reference = run.total(), usual.total()
    for name, amount in deferred.items():
        totals[name] += amount
    for store, (share, refill) in stored_values.items():
        change = f"{store}_change_kwh"
        lacking_kwh = share * (reference[change] - totals[change])
        for name, per_kwh in {change: 1, **refill}.items():
            totals[name] += per_kwh * lacking_kwh
    return _completed(run.system, totals)


def _corrected_pilot(
    reference: Reference, hourly: Trace, days: list[Day], pilot: Trace
) -> tuple[pd.Series, pd.Series]:
    """Compare the runs over each day and its warm-up. Return as `correct_pilot` does.

    A store's worth on one day says little: heat that is worthless on a mild day may be needed in
    the week after. So the reference carries on from each run, and only the rest is valued.
    """
    scenario, change = reference.scenario, pilot.total() - hourly.total()
    if _quickened(scenario).model_dump() == scenario.model_dump():
        return change, 0 * change  # it was the closed loop itself, so the days could only add noise

    def daily_change(run: Trace, day: Day) -> pd.Series:
        span = day.warmed_up.first_block, day.warmed_up.blocks
        run, usual = run.part(*span), hourly.part(*span)
        deferred = reference.deferred_by(run, usual, _PILOT_LOOK_AHEAD_BLOCKS)
        totals = _settled(run, usual, day.stored_values, deferred.to_dict())
        return (totals - usual.total()) * BLOCKS_PER_DAY / usual.blocks

    return correct_pilot(
        pd.DataFrame([daily_change(day.warmed_up, day) for day in days]),
        pd.DataFrame([daily_change(pilot, day) for day in days]),
        pd.Series([day.weight for day in days]),
        change,
        scaled_by="cost_eur",
        shortfalls=SHORTFALLS,
    )


def extrapolate_period(
    reference: Reference, hourly: Trace, days: list[Day], pilot: Trace | None
) -> pd.DataFrame:
    """Return the steps of `extrapolate` for every total, and the `reconciled` result.

    With a pilot run, the `year` is that one's, corrected. Under `fair` it has an `uncertainty`.
    """
    scenario, system = reference.scenario, reference.system
    accounts, rules, reference_totals = system.plant.accounts, system.year_rules, hourly.total()
    reference_days = pd.DataFrame([day.reference.total() for day in days], index=range(len(days)))
    settled_days = pd.DataFrame([day.settled for day in days])
    negative = (reference_days < 0).any() | (reference_totals < 0)
    signed = [
        n for n in reference_days if negative[n] or n not in accounts.ledger or n.endswith("_eur")
    ]
    weights, fair = pd.Series([day.weight for day in days]), scenario.control.protocol == "fair"
    table = extrapolate(settled_days, reference_days, weights, reference_totals, signed)
    if pilot:
        change, table["uncertainty"] = _corrected_pilot(reference, hourly, days, pilot)
        year = reference_totals + change
        table["year"] = year.where(year.index.isin(signed), year.clip(lower=0))
        table["survey_year"] = pilot.total()
    elif fair:
        table["uncertainty"] = uncertainty(settled_days - reference_days, weights)
    table.loc[reference_totals.isna()] = np.nan  # a sum of unknowns is not zero
    year = table["year"].copy()
    changes = {balance.store: f"{balance.store}_change_kwh" for balance in accounts.balances}
    # No store can drain for a year. Only `published` lets the heat stores seem to.
    ending_alike = [
        change for store, change in changes.items() if fair or store not in accounts.heat_stores
    ]
    year[ending_alike] = reference_totals[ending_alike]
    heat_balances = [b.identity for b in accounts.balances if b.store in accounts.heat_stores]
    breakdowns = [each for each in rules.identities if isinstance(each, Breakdown)]
    main = [each for each in rules.identities if not isinstance(each, Breakdown)]
    if identities := (*main, *heat_balances):
        given = (*rules.given, *changes.values())
        year = reconcile(year, identities, given, firm=() if fair else rules.primary)
    if breakdowns:
        year = reconcile(year, breakdowns, given={name for each in identities for name in each})
    for name, basis in rules.proportional.items():
        year[name] = year[basis] * _corrected_ratio(table.loc[name], table.loc[basis])
    return table.assign(reconciled=_completed(system, year))


def _corrected_ratio(part: pd.Series, whole: pd.Series) -> float:
    """Return a mean price or efficiency: the days' own, corrected by the reference's error."""
    ratio = (part / whole)[whole > _NEGLIGIBLE_KWH]
    if "survey_year" in part:
        return float(ratio.get("year", 0.0))
    if "weighted" not in ratio:
        return float(ratio.get("reference_year", 0.0))
    error = ratio.get("reference_year", np.nan) - ratio.get("reference_weighted", np.nan)
    return float(ratio["weighted"] + np.nan_to_num(error))


def _completed(system: System, totals: pd.Series) -> pd.Series:
    """Work out the sums and the balance error anew, from the flows and the stores' changes."""
    accounts = system.plant.accounts
    changes = {each.store: totals[f"{each.store}_change_kwh"] for each in accounts.balances}
    totals = totals.copy()
    for total, weights in accounts.shares.items():  # each part keeps its share of a total
        summed = sum(weight * totals[own] for own, weight in weights.items())
        if abs(summed) > _NEGLIGIBLE_KWH:
            totals[list(weights)] *= totals[total] / summed
    ledger = totals[list(accounts.ledger)].to_numpy(float)
    before = dict.fromkeys(changes, np.zeros(()))
    return pd.Series(audit(accounts, ledger, before, changes), dtype=float)
