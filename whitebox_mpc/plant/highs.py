"""Solving the systems' mixed-integer programs with HiGHS."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
from scipy.sparse import csr_array

from whitebox_mpc.errors import ComputationError
from whitebox_mpc.scenario.control import Milp
from whitebox_mpc.units import Floats

#: Plain branching finds as good a plan up to ten times sooner. These run only if it finds none.
_HEURISTICS = [
    f"mip_heuristic_run_{name}"
    for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
]
_OPTIONS = {"output_flag": False, "threads": 1, "mip_pscost_minreliable": 0}
_Status = highspy.HighsModelStatus
#: The ways to end without a plan that are no failure of the solver, and what to tell the user.
_WITHOUT_PLAN = {
    _Status.kTimeLimit: "in its time. Raise control.milp.time_limit_s",
    _Status.kSolutionLimit: "in its branches. Raise control.milp.branches",
    _Status.kInfeasible: "that meets all constraints",
    _Status.kUnboundedOrInfeasible: "that meets all constraints",
}


def solve(variables: Floats, entries: Floats, row_bounds: Floats, limits: Milp) -> Floats | None:
    lower, upper, cost, integer = variables
    factors, rows, columns = entries
    least, most = row_bounds
    if (
        not np.isfinite(cost.sum() + factors.sum())
        or np.isnan([*lower, *upper, *least, *most]).any()
    ):
        _warn_of_no_plan("for a state or forecast that is not finite")
        return None
    matrix = csr_array((factors, (rows.astype(int), columns.astype(int))), (len(least), len(cost)))
    solver = highspy.Highs()
    options = _OPTIONS | {
        "mip_rel_gap": limits.gap,
        "mip_max_nodes": limits.branches,
        "time_limit": limits.time_limit_s,
    }
    every = np.arange(len(cost))
    statuses = [
        *(solver.setOptionValue(name, value) for name, value in options.items()),
        solver.addVars(len(cost), lower, upper),
        solver.changeColsCost(len(cost), every, cost),
        solver.changeColsIntegrality(len(cost), every, integer.astype(np.uint8)),
        solver.addRows(
            len(least), least, most, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        ),
    ]
    if highspy.HighsStatus.kError in statuses:  # it would solve what is left
        raise _failure("it refuses the program")
    # HiGHS fixes its number of threads at its first run on a thread, and refuses any other.
    # On a new thread, we neither depend on the caller's use of it nor spoil that.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(_run, solver).result()


def _run(solver: highspy.Highs) -> Floats | None:
    for with_heuristics in (False, True):
        for name in _HEURISTICS:
            solver.setOptionValue(name, with_heuristics)
        ran, status = solver.run() != highspy.HighsStatus.kError, solver.getModelStatus()
        is_feasible = solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        if ran and is_feasible and status != _Status.kUnbounded:
            return np.array(solver.getSolution().col_value)
        if status == _Status.kTimeLimit:
            break
    if not ran or status not in _WITHOUT_PLAN:
        raise _failure(f"its status is '{solver.modelStatusToString(status)}'")
    _warn_of_no_plan(_WITHOUT_PLAN[status])
    return None


def _warn_of_no_plan(cause: str) -> None:
    message = f"The reference controller stands in where the MILP finds no plan {cause}."
    warnings.warn(message, RuntimeWarning, stacklevel=1)


def _failure(cause: str) -> ComputationError:
    return ComputationError(
        f"The solver HiGHS failed: {cause}. Check the scenario for extreme prices, weights or "
        "sizes, or set control.strategy to mpc."
    )
