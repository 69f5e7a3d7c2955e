"""The commissioning questionnaire."""

import inspect
import io
import sys
from pathlib import Path

import pytest

import whitebox_mpc as wb
from whitebox_mpc.cli import main
from whitebox_mpc.cli.init import init as init_command
from whitebox_mpc.cli.questions import QUESTIONS
from whitebox_mpc.scenario import vary


@pytest.fixture
def init(tmp_path, monkeypatch, capsys):
    """Return a function that runs `init` in an empty folder: (status, errors)."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, typed=""):
        monkeypatch.setattr(sys, "argv", ["whitebox-mpc", "init", *arguments])
        monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, capsys.readouterr().err

    return run


def written():
    return wb.load_scenario("scenario.toml")


def test_each_question_has_its_flag():
    flags = list(inspect.signature(init_command).parameters)
    assert flags == ["out", "defaults", *(question.name for question in QUESTIONS)]


@pytest.mark.parametrize(
    ("arguments", "typed"), [(["--defaults"], "passive\n"), ([], ""), ([], "\n" * 30)]
)
def test_the_defaults_are_the_default_house_run_for_cost(init, arguments, typed):
    assert init(*arguments, typed=typed)[0] == 0
    assert written().control.objective == {"base": "cost", "discomfort_kh": 10}
    assert vary(written(), {"control.objective": "je"}) == wb.load_scenario()


def test_answers_and_flags_give_the_same_file(init):
    answers = {
        "house": "140",
        "heat-demand": "92,5",
        "emitter": "Floor",
        "persons": "2",
        "weather": "try2010:4",
        "electricity": "2500",
        "hot-water": "0",
        "tank": "0.8",
        "collector": "none",
        "pv": "5.9",
        "battery": "10",
        "fuel-cell": "n",
        "heaters": "6",
        "goal": "CO2",
        "comfort": "high",
        "gas-price": "0.12",
        "import-price": "0.3",
        "export-price": "0",
    }
    init(typed="\r\n".join(answers.values()))
    flags = [f"--{name}={text}" for name, text in answers.items()]
    assert "[" not in init("--out", "flags.toml", *flags)[1]
    assert Path("flags.toml").read_bytes() == Path("scenario.toml").read_bytes()
    scenario = written()
    assert (scenario.building.floor_area_m2, scenario.building.heat_demand_kwh_m2) == (140, 92.5)
    assert (scenario.heating.emitter, scenario.hot_water.annual_kwh) == ("floor", 0)
    assert (scenario.pv.modules, scenario.pv.inverter_w) == (20, 5500)
    assert (scenario.collector.enabled, scenario.fuel_cell.enabled) == (False, False)
    assert sum(power_w for power_w, _ in scenario.heaters.elements) == 6000
    assert scenario.control.objective == {"base": "co2", "discomfort_kh": 100}
    assert scenario.prices.export_eur_kwh == 0


def test_a_bad_answer_is_asked_again(init):
    status, errors = init(typed="castle\nkfw55\n4.5\nnan\n3\n")
    assert (status, errors.count("Not understood"), errors.count("Persons [4]")) == (0, 3, 3)
    assert (written().building.preset, written().occupants.persons) == ("kfw55", 3)


def test_an_older_house_gets_the_weights_published_for_one(init):
    init("--house=150", "--heat-demand=180", "--goal=self-consumption", "--defaults")
    assert written().control.objective == {
        "base": "je",
        "room_shortfall_strict_k2h": 120,
        "power_to_heat_fuel_cell_share": 3200,
        "boiler_squared_kw2h": 0.1,
    }


@pytest.mark.parametrize(
    ("flags", "part"),
    [
        ("--house=castle", "choose from: kfw55"),
        ("--house=5", "from 30 to 1000"),
        ("--heat-demand=90", "only if --house is a floor area"),
        ("--pv=0 --battery=5", "only if there is PV"),
        ("--electricity=4.000", "from 100 to"),
        ("--electricity=absent.csv", "there is no file absent.csv"),
        ("--weather=try2010:16", "try2010:1 to try2010:15"),
        ("--import-price=34", "from 0 to 3"),
        ("--goal=c", "choose from: cost"),
        ("--persons=", "whole number"),
    ],
)
def test_a_bad_flag_is_refused_and_nothing_is_written(init, flags, part):
    status, errors = init("--defaults", *flags.split())
    assert (status, errors.count("\n")) == (2, 1)
    assert part in errors
    assert list(Path().iterdir()) == []


def test_a_file_is_never_overwritten(init):
    Path("scenario.toml").write_text("seed = 7", encoding="utf-8")
    status, errors = init()
    assert (status, written().seed) == (2, 7)
    assert errors.startswith("Error: scenario.toml exists")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no such names")
@pytest.mark.parametrize("name", ['a "b" # c.csv', "d\\new's Zähler.csv", "~x.csv", "a;b.csv"])
@pytest.mark.parametrize("out", ["scenario.toml", "new/folder/house.toml"])
def test_paths_are_quoted_and_work_from_the_files_folder(init, name, out):
    for file in (name, "air.txt"):
        Path(file).touch()
    files = [f"--{flag}=./{name}" for flag in ("electricity", "import-price", "weather")]
    assert init("--defaults", "--out", out, *files, "--weather=air.txt")[0] == 0
    scenario, path = wb.load_scenario(out), str(Path(name).resolve())
    assert scenario.household.file == scenario.prices.file == path
    assert scenario.site.weather == (path, str(Path("air.txt").resolve()))
    assert str(Path.cwd()) not in Path(out).read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore:The building was fitted")
def test_the_written_scenario_runs(init):
    init("--house=120", "--tank=0.5", "--collector=6", "--fuel-cell=no", "--defaults")
    short = {"simulation.days": 3, "tank.nodes": 20, "clustering.days": 1}
    result = wb.run(wb.load_scenario("scenario.toml", short | {"control.evaluations": 50}))
    (day,) = result.summary["representative_days"]
    assert day["cost"] <= day["reference_cost"]
    assert result.summary["results"]["reference"]["discomfort_kh"] < 10
    assert "100 kWh/m²" in result.summary["notes"][-1]


def test_help_imports_nothing_heavy(python, tmp_path):
    script = (
        "import sys; from whitebox_mpc.cli import app;"
        "[app([name, '--help'], standalone_mode=False) for name in ('init', 'inspect')];"
        "print({'numpy', 'whitebox_mpc.scenario'} & set(sys.modules))"
    )
    assert python("-c", script, cwd=tmp_path).endswith("set()\n")
