import nbformat
import numpy as np
import pytest
from matplotlib.figure import Figure
from nbclient import NotebookClient

import whitebox_mpc as wb


def axes():
    return Figure().subplots()


def test_a_result_shows_its_answer_with_comfort_and_stored_change(result):
    page = result._repr_html_()
    assert f"{result.key_figures['reference']['gas_kwh']:,.0f}" in page
    assert "Discomfort" in page and "Stored energy change" in page


@pytest.mark.lowest
def test_a_result_plots_its_days_and_its_period(result):
    date = result.summary["representative_days"][0]["date"]
    assert [len(line.get_xdata()) for line in result.plot("room_c", date[5:], axes()).lines] == [
        96,
        96,
    ]
    (line,) = result.plot("gas_kwh", ax=axes()).lines
    assert np.sum(line.get_ydata()) == pytest.approx(result.key_figures["reference"]["gas_kwh"])
    with pytest.raises(wb.InputError, match="Did you mean 'room_c'"):
        result.plot("room", ax=axes())
    with pytest.raises(wb.InputError, match=date):
        result.plot("room_c", "07-01", axes())


def test_a_plan_moves_between_problems_by_its_series(small):
    full, short = (
        wb.day_problem(small({"control.objective": name}), "02-03") for name in ("jc", "jd")
    )
    plan = np.random.default_rng(1).random(short.size)
    series = short.series(plan)
    assert series["gas_kwh"].sum() == pytest.approx(short.totals(plan)["gas_kwh"][0])
    assert full.size > short.size
    assert full.evaluate(full.plan_from(series)) == short.evaluate(plan)


@pytest.mark.lowest
def test_the_front_is_not_dominated_and_holds_true_totals(small):
    problem = wb.day_problem(small({"control.protocol": "published"}), "02-03")
    names = ["gas_kwh", "grid_export_kwh", "discomfort_kh"]
    front = wb.pareto_front(problem, names, evaluations=1500)
    costs, totals = front.table.to_numpy(), problem.totals(front.plans)
    np.testing.assert_array_equal(costs, totals[names])
    no_worse = (costs[:, None] <= costs).all(axis=2)
    assert len(costs) > 5 and no_worse.sum() == len(costs)
    first = problem.totals(problem.seeds).iloc[0]
    assert totals["unmet_hot_water_kwh"].max() <= first["unmet_hot_water_kwh"] + 0.01
    assert totals["gas_kwh"].min() < 0.8 * first["gas_kwh"]
    assert front.table.equals(wb.pareto_front(problem, names, evaluations=1500).table)
    assert front.plot(axes()).get_xlabel() == "Gas (kWh)"
    with pytest.raises(wb.InputError, match="Did you mean 'gas_kwh'"):
        wb.pareto_front(problem, ["gas", "co2_kg"])


#: What the notebook concludes, checked on its own variables.
CONCLUSIONS = """
for day in (OLD, SOLAR):
    ja, jb, jc, jd = totals.loc[(day, "fuel_cell_kwh"), NAMES]
    assert ja > jb + 2 and jb > jc + 2 and abs(jc - jd) < 0.1 and jc < 12.5
for name in ("ja", "jb"):
    assert all(score(name, name) < score(name, other) - 5 for other in NAMES if other != name)
assert score("jc", "jc") < score("jc", "jb") - 5
assert (totals.xs("gas_kwh", level=1)[NAMES].idxmax(axis=1) == "ja").all()
fuel_cell_kwh, stored_kwh = (totals.loc[(DARK, n), :] for n in ("fuel_cell_kwh", SHOWN[-1]))
assert fuel_cell_kwh["ja"] > fuel_cell_kwh["reference"] > 2 * fuel_cell_kwh["jb"]
assert (stored_kwh[NAMES] < stored_kwh["reference"] - 20).all()
means = {name: swarm[["objective", "boiler_heat_kwh"]].mean() for name, swarm in swarms.items()}
assert (means["jc"] - means["jd"] > [15, 2]).all()
assert used_kwh - generated_kwh > 2
assert abs(used_kwh - generated_kwh + dark["battery_change_kwh"]) < 0.2
"""


@pytest.mark.slow
def test_the_notebook_runs_and_its_plans_differ_as_it_concludes(checkout, tmp_path):
    notebook = nbformat.read(checkout / "experiments" / "objectives.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(CONCLUSIONS))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 6
    assert sum("text/html" in output.get("data", {}) for output in outputs) == 4
