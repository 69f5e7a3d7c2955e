"""Print the table of all checks and draw their figures. Exits with 1 if a check misses."""

import argparse
import os
import sys
from functools import partial
from pathlib import Path

from benchmarks.retake import put
from validation.evidence import Check, show
from validation.groups import SELF_CONTAINED, WITH_DATA

_PAGE = Path(__file__).parents[1] / "docs" / "validation.md"
_HEADER = "| check | reference | ours | tolerance | result | basis |\n|---|---|---|---|---|---|\n"
#: The docs fold a longer table away.
_LONG_TABLE_ROWS = 30


def _table(checks: list[Check]) -> str:
    return _HEADER + "".join(
        f"| {c.name} | {c.reference} | {show(c.ours)} | {c.tolerance} "
        f"| {'pass' if c.passed else '**miss**'} | {c.basis} |\n"
        for c in checks
    )


def _update_page(title: str, checks: list[Check]) -> None:
    table = _table(checks)
    if len(checks) > _LONG_TABLE_ROWS:
        nearest = sorted(checks, key=lambda check: -check.used)[:8]
        passed = sum(check.passed for check in checks)
        table = (
            f"{passed} of {len(checks)} pass. Nearest to their limit:\n\n{_table(nearest)}\n"
            f"<details><summary>All of them</summary>\n\n{table}\n</details>\n"
        )
    put(title, table)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("WHITEBOX_MPC_TEST_DATA"),
        help="folder of the public files; by default $WHITEBOX_MPC_TEST_DATA",
    )
    parser.add_argument(
        "--out", type=Path, default=Path("results/validation"), help="folder for the figures"
    )
    parser.add_argument("--only", default="", help="run the groups whose title contains this")
    parser.add_argument(
        "--docs", action="store_true", help="rewrite the tables and figures of docs/validation.md"
    )
    options = parser.parse_args()
    groups = dict(SELF_CONTAINED)
    if not options.data:
        print(f"Not run, for want of --data: {', '.join(WITH_DATA)}.", file=sys.stderr)
    elif not options.data.is_dir():
        parser.error(f"{options.data} is not a folder")
    else:
        groups |= {title: partial(gather, options.data) for title, gather in WITH_DATA.items()}
    groups = {
        title: gather for title, gather in groups.items() if options.only.lower() in title.lower()
    }
    if not groups:
        parser.error(f"no group that can run has '{options.only}' in its title")
    folder = _PAGE.with_name("figures") if options.docs else options.out
    folder.mkdir(parents=True, exist_ok=True)
    checks = []
    for title, gather in groups.items():
        try:
            evidence = gather()
        except FileNotFoundError as error:
            parser.error(f"{error.filename} is missing; docs/validation.md says where to get it")
        print(f"## {title}\n\n{_table(evidence.checks)}", flush=True)
        for name, draw in evidence.figures.items():
            draw().savefig(folder / f"{name}.png")
        if options.docs:
            _update_page(title, evidence.checks)
        checks += evidence.checks
    passed = sum(check.passed for check in checks)
    print(f"{passed} of {len(checks)} checks pass. Figures are in {folder}.")
    sys.exit(passed < len(checks))


if __name__ == "__main__":
    main()
