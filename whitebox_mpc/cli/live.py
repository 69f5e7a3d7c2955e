"""The `plan`, `operate` and `emulate` commands."""

import json
import os
import re
import signal
import sys
import time
import warnings
from contextlib import ExitStack, closing
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from whitebox_mpc.cli.options import Assignments, ScenarioFile, load
from whitebox_mpc.errors import InputError, install_extra
from whitebox_mpc.garbage import without_collecting
from whitebox_mpc.workflows.operate.emulation.child import URL_VARIABLE, OperatorEndedError

if TYPE_CHECKING:
    from whitebox_mpc.scenario import Scenario

_DEFAULT_URL = "sqlite:///whitebox-mpc.db"
_URL_HELP = f"sqlite:///FILE or postgresql://USER@HOST/NAME; or set {URL_VARIABLE}."
#: The usual message on a surplus argument would repeat it, and it may be a URL with a password.
TAKES_SURPLUS = {"allow_extra_args": True}


@without_collecting()  # one plan leaves little garbage
def plan(
    measurements: Annotated[
        Path, typer.Option(metavar="FILE", help="The last hours, with a column for each sensor.")
    ],
    forecast: Annotated[
        Path, typer.Option(metavar="FILE", help="With temp_air_c and ghi_w_m2, hourly or finer.")
    ],
    file: ScenarioFile = None,
    assignments: Assignments = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="'now' or an ISO time; by default the last measurement."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A .json, .csv or .html file; by default JSON is printed."
        ),
    ] = None,
) -> None:
    """Turn measurements and a forecast into set points and the expected trajectory."""
    if out and out.suffix.lower() not in (".json", ".csv", ".html"):
        raise InputError(f"--out {out}: end the name with .json or .csv, or .html for a picture.")
    if out and out.resolve() in (measurements.resolve(), forecast.resolve()):
        raise InputError(f"--out {out} would overwrite an input. Choose another name.")
    scenario = load(file, assignments)
    from whitebox_mpc.cli.progress import announcing_compilation
    from whitebox_mpc.control.times import parse_time_s
    from whitebox_mpc.inputs.recording import moment
    from whitebox_mpc.storage import write_atomically
    from whitebox_mpc.workflows.operate.controller import Controller
    from whitebox_mpc.workflows.operate.plan_files import plan_text

    now_s = None if at is None else time.time() if at == "now" else parse_time_s(at, f"--at {at}")
    when = None if now_s is None else moment(now_s)
    with announcing_compilation():
        made = Controller(scenario).plan(measurements, forecast, when)
    for note in made.notes:
        warnings.warn(note, stacklevel=1)
    if out is None:
        print(plan_text(made, scenario, ".json"), end="")
    else:
        write_atomically(out, plan_text(made, scenario, out.suffix.lower()).encode())
        print(f"Plan: {out}")


def operate(
    context: typer.Context,
    file: ScenarioFile = None,
    assignments: Assignments = None,
    database: Annotated[
        str | None, typer.Option(metavar="URL", help=f"{_URL_HELP} By default {_DEFAULT_URL}.")
    ] = None,
    emulated_clock: Annotated[
        bool, typer.Option("--emulated-clock", help="Follow the time of `emulate --plant-only`.")
    ] = False,
) -> None:
    """Check and plan for a real plant, through Home Assistant, MQTT or SQL, until stopped."""
    scenario = _prepare(context, file, assignments)
    from whitebox_mpc.cli.progress import announcing_compilation
    from whitebox_mpc.links.sql.clock import EmulatedClock
    from whitebox_mpc.links.sql.database import Database
    from whitebox_mpc.links.sql.link import SqlLink
    from whitebox_mpc.workflows.operate import operating

    with announcing_compilation(), closing(Database(_url(database) or _DEFAULT_URL)) as opened:
        clock = EmulatedClock(opened) if emulated_clock else None
        operating.operate(scenario, SqlLink(opened, emulated_clock), _report, clock)


def emulate(
    context: typer.Context,
    file: ScenarioFile = None,
    assignments: Assignments = None,
    database: Annotated[
        str | None, typer.Option(metavar="URL", help=f"{_URL_HELP} By default a temporary one.")
    ] = None,
    days: Annotated[
        int, typer.Option(metavar="N", min=1, max=366, help="From simulation.start on.")
    ] = 2,
    faults: Annotated[
        list[str] | None,
        typer.Option(
            "--fault",
            metavar="KIND:FROM-TO[:SENSOR]",
            help="frozen, wild, silent, no-forecast or planner, between hours. May be repeated.",
        ),
    ] = None,
    plant_only: Annotated[
        bool, typer.Option("--plant-only", help="Start no operator; run your own beside it.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
) -> None:
    """Rehearse `operate` against an emulated plant, in accelerated time."""
    scenario = _prepare(context, file, assignments)
    from whitebox_mpc.cli.progress import announcing_compilation
    from whitebox_mpc.workflows.operate.emulation import rehearsal

    try:
        with announcing_compilation():
            summary = rehearsal.emulate(
                scenario, _url(database), days, faults or (), _report, with_operator=not plant_only
            )
    except OperatorEndedError as ended:
        _report(str(ended))
        raise typer.Exit(max(ended.status, 1)) from None
    print(json.dumps(summary, indent=2) if as_json else _summary_text(summary))


def save_history(scenario: "Scenario", days: int, database: str | None, path: Path) -> Path:
    """Write the log that `calibrate` takes where it is given none."""
    from whitebox_mpc.storage import write_atomically
    from whitebox_mpc.workflows.calibrate.home_history import home_history

    if not (database or scenario.home_assistant.url):
        raise InputError(
            "Give a log file after the scenario. Or name [home_assistant] in it, or give the "
            "--database of `operate`."
        )
    with ExitStack() as stack:
        store = None
        if database:
            _require_sql()
            from whitebox_mpc.links.sql.database import Database
            from whitebox_mpc.links.sql.link import SqlLink

            store = SqlLink(stack.enter_context(closing(Database(database))))
        table = home_history(scenario, days, store)
    write_atomically(path, table.to_csv(float_format="%.10g").encode())
    print(f"Log: {path}")
    return path


def _require_sql() -> None:
    if find_spec("sqlalchemy") is None:
        raise InputError(f"This command needs SQLAlchemy. {install_extra('sql')}")


def _prepare(
    context: typer.Context, file: Path | None, assignments: list[str] | None
) -> "Scenario":
    if context.args or re.match(r"\w\w[\w+]*:[/\\]", str(file)):
        raise InputError("Give one scenario file at most, and the database's URL after --database.")
    _require_sql()
    # A service manager's request to stop then ends in the same orderly way as Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    return load(file, assignments)


def _url(option: str | None) -> str | None:
    return option or os.environ.get(URL_VARIABLE) or None


def _report(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _summary_text(summary: dict[str, Any]) -> str:
    from whitebox_mpc.control.times import utc_text

    reference, operated = summary["results"]["reference"], summary["results"]["operated"]
    hand_overs, warned = (
        [event for event in summary["events"] if event["kind"] == kind]
        for kind in ("hand-over", "warning")
    )
    lines = [
        f"{'':<22}{'Reference':>10}{'Operated':>10}",
        *(f"{name:<22}{reference[name]:>10.2f}{operated[name]:>10.2f}" for name in reference),
        "",
        f"{summary['plans']} plans were in force {summary['planned_fraction']:.0%} of the time.",
        f"Hand-overs to rule-based control: {len(hand_overs)}",
        *(f"{utc_text(e['time_s'])} {e['reason']}: {e['detail']}" for e in hand_overs),
        f"Warnings: {len(warned)}",
        *(f"{utc_text(e['time_s'])} {e['detail']}" for e in warned),
    ]
    return "\n".join(lines).encode("ascii", "ignore").decode()
