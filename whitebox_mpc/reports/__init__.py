"""Figures and HTML pages, drawn from the data of a result. Nothing here simulates."""

from whitebox_mpc.results.run import RunData

__all__ = ["render_report"]


def render_report(result: RunData) -> str:
    """Return one self-contained HTML page. The same result gives the same text."""
    from whitebox_mpc.reports.page import render  # the terminal's table needs no matplotlib

    return render(result)
