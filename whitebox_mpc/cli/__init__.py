"""The command line. Heavy modules are imported inside the commands, so that --help is instant."""

import atexit
import gc
import sys
import warnings
from typing import NoReturn

import typer

from whitebox_mpc.cli.houses import houses
from whitebox_mpc.cli.init import init
from whitebox_mpc.cli.inspect import inspect
from whitebox_mpc.cli.live import TAKES_SURPLUS, emulate, operate, plan
from whitebox_mpc.cli.runs import calibrate, report, run, simulate, tune
from whitebox_mpc.cli.streams import escape_unencodable, flushing_output
from whitebox_mpc.cli.study import study
from whitebox_mpc.errors import ComputationError, InputError

FAILED, BAD_INPUT = 1, 2
app = typer.Typer(
    help="Model predictive control for home energy systems, on a compiled transient simulator.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for command in (run, simulate, tune, calibrate, init, houses, inspect, report, study, plan):
    app.command()(command)
app.command(context_settings=TAKES_SURPLUS)(operate)
app.command(context_settings=TAKES_SURPLUS)(emulate)


def main() -> None:
    warnings.formatwarning = lambda message, *_: f"Warning: {message}\n"
    escape_unencodable()
    atexit.register(gc.freeze)  # or all objects would be searched for garbage at the exit
    try:
        with flushing_output():
            app(prog_name="whitebox-mpc")
    except InputError as error:
        _stop(str(error), BAD_INPUT)
    except ComputationError as error:
        _stop(str(error), FAILED)
    except OSError as error:
        from whitebox_mpc.storage import DISK_FULL

        if error.errno not in DISK_FULL:
            raise
        target = error.filename or "the output or a temporary file"
        _stop(f"Cannot write {target}: {error.strerror}. Free some space.", FAILED)


def _stop(message: str, status: int) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(status)
