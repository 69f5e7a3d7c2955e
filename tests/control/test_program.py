"""HiGHS beside other users of it, and its failures."""

from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest

import whitebox_mpc as wb
from whitebox_mpc.errors import ComputationError
from whitebox_mpc.plant.systems.simplified.program import Program
from whitebox_mpc.scenario.control import Milp


def knapsack(weights=(4, 3, 3), **limits):
    program = Program()
    taken = program.variables(3, upper=1, cost=[-6, -5, -5], integer=True)
    program.require(*((weight, taken[[i]]) for i, weight in enumerate(weights)), most=6)
    return program.solve(Milp(**limits))


def users_own_solve(threads):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", threads)
    solver.addVar(0, 1)
    return solver.run()


@pytest.mark.parametrize("ours_first", [False, True])
def test_we_and_the_user_each_keep_our_number_of_threads(ours_first):
    def notebook():
        if ours_first:
            knapsack()
        for _ in range(2):
            assert users_own_solve(threads=3) == highspy.HighsStatus.kOk
            assert knapsack() == pytest.approx([0, 1, 1])
        highspy.Highs.resetGlobalScheduler(True)

    with ThreadPoolExecutor(1) as fresh_thread:
        fresh_thread.submit(notebook).result()


def test_a_failure_of_the_solver_ends_the_run_and_is_no_saving_of_zero(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    settings = {"system": "terraced", "control.strategy": "milp", "clustering.days": 1}
    with pytest.raises(ComputationError, match="HiGHS failed"):
        wb.run(wb.load_scenario(None, settings | {"simulation.days": 3, "control.tune": False}))


def test_a_constraint_that_the_solver_refuses_is_not_left_out():
    with pytest.raises(ComputationError, match="refuses the program"):
        knapsack(weights=(4e20, 3, 3))


def test_an_unbounded_program_is_no_plan():
    program = Program()
    program.require((1, program.variables(1, cost=-1)), least=0)
    with pytest.raises(ComputationError, match="Unbounded"):
        program.solve(Milp())


def test_running_out_of_time_is_said():
    with pytest.warns(RuntimeWarning, match=r"Raise control\.milp\.time_limit_s"):
        assert knapsack(time_limit_s=1e-6) is None
