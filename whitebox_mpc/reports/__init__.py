"""Figures and the HTML report, drawn from a result alone: nothing here imports the plant."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from whitebox_mpc.runs.result import Result

__all__ = ["render_report"]


def render_report(result: "Result") -> str:
    """Return one self-contained HTML page. The same result gives the same text."""
    from whitebox_mpc.reports.page import render  # the terminal's table needs no matplotlib

    return render(result)
