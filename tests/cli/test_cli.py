import errno
import sys
from pathlib import Path

import pytest

import whitebox_mpc as wb
from whitebox_mpc.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Return a function that runs the command in an empty folder: (status, output, errors)."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["whitebox-mpc", *arguments])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run


def everything():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def test_run_ends_with_the_report_and_report_redraws_it(command, small_options, result):
    status, output, _ = command("run", *small_options)
    folder = Path("results/run-001")
    assert (status, output.splitlines()[-1]) == (0, f"Report: {folder / 'report.html'}")
    assert {path for path in everything() if path.parent != folder} == {folder.parent, folder}
    assert wb.load_result(folder).summary == result.summary

    before = everything().keys()
    (folder / "report.html").unlink()
    assert command("report", str(folder))[0] == 0
    assert everything().keys() == before
    assert "</html>" in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("arguments", ["report", "study", "calibrate", "inspect meter.csv"])
def test_a_missing_argument_is_named(command, arguments):
    status, _, errors = command(*arguments.split())
    assert status == 2 and "Error: Missing" in errors


def test_simulate_reads_a_file_and_takes_the_next_free_folder(command, small_options):
    Path("results/simulate-001").mkdir(parents=True)
    Path("house.toml").write_text('building.preset = "passive"\ntank.nodes = 7', encoding="utf-8")
    assert command("simulate", "house.toml", *small_options)[0] == 0
    result = wb.load_result("results/simulate-002")
    assert (result.scenario.building.preset, result.scenario.tank.nodes) == ("passive", 20)
    assert list(result.summary["results"]) == ["reference"]


@pytest.mark.parametrize(
    ("arguments", "part"),
    [
        ("run --set tank.node=5", "Did you mean 'tank.nodes'?"),
        ("run --set tank.nodes=1", "Use a value from 2 to"),
        ("run --set tank.nodes", "write key=value"),
        ("run --set site.weather=try2010:99", "try2010:1 to try2010:15"),
        ("run --set control.objective.boiler_shar=1", "Did you mean 'boiler_share'?"),
        ("run broken.toml", "broken.toml is not valid TOML"),
        ("run absent.toml", "Cannot read absent.toml"),
        ("run --out earlier", "earlier exists"),
        ("run --out broken.toml", "broken.toml exists"),
        ("run --out broken.toml/run", "Cannot write"),
        ("simulate --out earlier", "earlier exists"),
        ("report absent", "Name a result folder"),
        ("report earlier", "not the summary"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(command, arguments, part):
    Path("broken.toml").write_text("[tank\n", encoding="utf-8")
    Path("earlier").mkdir()
    Path("earlier/summary.json").write_text("{}", encoding="utf-8")
    before = everything()
    status, output, errors = command(*arguments.split())
    assert (status, output) == (2, "")
    *progress, message = errors.strip().splitlines()
    assert message.startswith("Error: ")
    assert part in message
    assert not any("Error" in line for line in progress)
    assert everything() == before


def test_an_unwritable_folder_is_refused_before_the_run(command, monkeypatch):
    def refuse(*arguments, **options):  # permission bits would not stop an administrator
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(
        "whitebox_mpc.workflows.run.jobs.run", lambda *_, **__: pytest.fail("it ran")
    )
    monkeypatch.setattr(Path, "mkdir", refuse)
    message = "Error: Cannot write locked: Permission denied. Choose another place.\n"
    assert command("run", "--out", "locked") == (2, "", message)


HELP = """
import sys
from whitebox_mpc.cli import app

for arguments in ([], *([command.callback.__name__] for command in app.registered_commands)):
    app([*arguments, "--help"], standalone_mode=False)
heavy = {"numpy", "pandas", "numba", "pvlib", "matplotlib", "whitebox_mpc.scenario"}
assert not heavy & set(sys.modules), heavy & set(sys.modules)
"""


def test_help_imports_nothing_heavy(python, tmp_path):
    assert python("-c", HELP, cwd=tmp_path).count("Usage:") == 13


QUICK_COMMANDS = """
import sys
import pytest
from whitebox_mpc import InputError
from whitebox_mpc.cli import app
from whitebox_mpc.cli.questionnaire.systems import offered_systems

for command in ("run", "simulate", "calibrate none.toml log", "plan --measurements m --forecast f"):
    with pytest.raises(InputError, match="tank.nodes"):
        app([*command.split(), "--set", "tank.node=5"], standalone_mode=False)
unwanted = {"numba", "llvmlite", "pvlib", "scipy", "highspy", "rich.progress"}
assert not (heavy := {*unwanted, "pandas", "whitebox_mpc.inputs.files"} & set(sys.modules)), heavy
for system in offered_systems():
    app(["init", "--defaults", "--system", system, "--out", system], standalone_mode=False)
assert not (heavy := unwanted & set(sys.modules)), heavy
"""


def test_init_and_a_refusal_import_no_slow_library(python, tmp_path):
    (tmp_path / "none.toml").touch()
    assert python("-c", QUICK_COMMANDS, cwd=tmp_path).count("Scenario:") == 5
