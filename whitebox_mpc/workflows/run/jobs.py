"""The main jobs: from a scenario to a result."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext

from whitebox_mpc.control.mpc import Mpc
from whitebox_mpc.control.own_methods import OwnController, OwnMethods, OwnOptimizer
from whitebox_mpc.control.problem import Problem
from whitebox_mpc.errors import InputError
from whitebox_mpc.links.link import link_of
from whitebox_mpc.links.systems import build_system, build_true_system, connected
from whitebox_mpc.objectives import at_held_comfort
from whitebox_mpc.objectives.terms import Term
from whitebox_mpc.scenario import Scenario
from whitebox_mpc.scenario.control import OWN
from whitebox_mpc.units import BLOCKS_PER_DAY
from whitebox_mpc.workflows.calibrate.identification import identify
from whitebox_mpc.workflows.progress import Progress, silent
from whitebox_mpc.workflows.run.builder import ResultBuilder
from whitebox_mpc.workflows.run.checkpoint import Checkpoint
from whitebox_mpc.workflows.run.reference import Reference
from whitebox_mpc.workflows.run.result import Result, Tuning


def simulate(scenario: Scenario, *, progress: Progress | None = None) -> Result:
    """Run the period under the reference controller only."""
    with connected(scenario) as scenario:
        builder = ResultBuilder(scenario, build_true_system(scenario), progress)
    builder.weigh(None)
    return builder.result()


def tune(
    scenario: Scenario, *, terms: Mapping[str, Term] | None = None, progress: Progress | None = None
) -> Tuning:
    """Find the settings of the rules that are best for the period, at no more discomfort."""
    if not (link := link_of(scenario)).has_parts:
        raise InputError(
            f"external: the controller of {link.title} has no settings that we know. "
            "Tune a plant of parts, without this table."
        )
    builder = ResultBuilder(scenario, build_true_system(scenario), progress)
    tuned = builder.tune(terms)
    builder.weigh(terms)
    return Tuning(tuned.scenario, builder.result())


def run(
    scenario: Scenario,
    closed_loop: bool = False,
    *,
    terms: Mapping[str, Term] | None = None,
    progress: Progress | None = None,
    controller: OwnController | None = None,
    optimizer: OwnOptimizer | None = None,
) -> Result:
    """Run and tune the reference, control its representative days, and extrapolate them.

    With `closed_loop`, also control the whole period; if that is interrupted, the same call
    resumes it. `terms` adds functions of the totals that `control.objective` may weight by name.

    `controller` and `optimizer` are your own functions, in the place of ours.

    Where `[external]` is the true plant of a model of parts, that model is first calibrated on its
    log. Then, and under your own controller, the loop is always closed and nothing is extrapolated.
    """
    own = OwnMethods(controller, optimizer)
    with running(scenario, closed_loop, terms, progress, own) as result:
        return result


@contextmanager
def running(
    scenario: Scenario,
    closed_loop: bool,
    terms: Mapping[str, Term] | None,
    progress: Progress | None,
    own: OwnMethods | None = None,
) -> Iterator[Result]:
    """Yield the result of `run`. Its checkpoint is kept until the caller has dealt with it."""
    scenario, link = own.named_in(scenario) if own else scenario, link_of(scenario)
    if not (link.model_has_parts or link.tries_plans):
        raise InputError(
            f"system: {link.title} only runs forward, so no plan can be tried on it. Set system to "
            'a plant of parts, such as "custom", which then plans for it. Or use `simulate`.'
        )
    with connected(scenario) as scenario:
        builder, checkpoint = _run(scenario, closed_loop, terms, progress, own)
    yield builder.result()
    if checkpoint:
        checkpoint.clear()


def _run(
    scenario: Scenario,
    closed_loop: bool,
    terms: Mapping[str, Term] | None,
    progress: Progress | None,
    own: OwnMethods | None,
) -> tuple[ResultBuilder, Checkpoint | None]:
    system, control = build_true_system(scenario), scenario.control
    identified = identify(scenario, system, progress or silent)
    believed = identified.scenario if identified else scenario
    mpc = Mpc(believed, build_system(believed) if identified else system, terms, own)
    # Without the plant's state, each representative day would cost a run from the start. And a
    # user's controller may remember the past, so it must meet the days in order.
    extrapolates = link_of(scenario).shows_state and control.strategy != OWN
    closed_loop = closed_loop or not extrapolates
    builder = ResultBuilder(scenario, system, progress)
    for note in system.try_channels():
        builder.note(note)
    if control.tune and control.protocol == "fair" and link_of(scenario).has_parts:
        tuned = builder.tune(terms)
        # Other rules and a user's controller are written for the equipment as it is set.
        if control.strategy in ("mpc", *system.planners):
            scenario, system = at_held_comfort(tuned.scenario), tuned.system
            builder.start_from(Reference(scenario, system))
            mpc = Mpc(scenario, system, terms, own)
    # A user's function may have changed since, in ways that no fingerprint shows.
    can_resume = closed_loop and not (terms or OWN in (control.strategy, control.optimizer))
    checkpoint = Checkpoint(scenario, system, mpc.model) if can_resume else None
    if closed_loop:
        # A user's terms need not be safe to call from two threads.
        with builder.surveying() if extrapolates and not terms else nullcontext():
            builder.close_the_loop(mpc, checkpoint)
    if identified:
        builder.describe_model(identified)
    if extrapolates:
        builder.extrapolate(mpc, terms)
    builder.describe_planner(mpc.planner)
    builder.weigh(terms)
    return builder, checkpoint


def day_problem(
    scenario: Scenario, date: str, *, terms: Mapping[str, Term] | None = None
) -> Problem:
    """Pose one horizon from the start of `date` (MM-DD), in the reference run's state."""
    simulation = scenario.simulation
    try:
        day = simulation.day_of_year(date)
    except ValueError as error:
        raise InputError(f"The date {error}.") from None
    for note in link_of(scenario).uncalibrated_notes:
        warnings.warn(note, stacklevel=2)
    system = build_system(scenario)
    reference = Reference(scenario, system)
    day = reference.first_day + (day - reference.first_day) % simulation.days_in_year
    planner = Mpc(scenario, system, terms).planner
    return planner.problem(reference.state_on(day), day * BLOCKS_PER_DAY)
