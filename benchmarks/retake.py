"""Run a command, and write its tables into the manual: `python -m benchmarks.retake MODULE ...`.

A table that is printed with a place goes between `<!-- PLACE -->` and `<!-- end -->` of its page.
"""

import platform
import re
import subprocess
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
END = "<!-- end -->"


def cores() -> int:
    # Measurements import this file under the releases too, which lack that module.
    from whitebox_mpc.plant.engine.threads import available_cores

    return available_cores()


def opening(place: str) -> str:
    return f"<!-- {place} -->"


def put(place: str, text: str, docs: Path = ROOT / "docs") -> None:
    span = re.compile(f"{re.escape(opening(place))}\n.*?{END}", re.DOTALL)
    for page in sorted(docs.glob("*.md")):
        before = page.read_text("utf-8")
        after, found = span.subn(lambda _: f"{opening(place)}\n\n{text.strip()}\n\n{END}", before)
        if found:
            page.write_text(after, "utf-8")
            return
    sys.exit(f"No page in {docs} has a place for '{place}'.")


def placed(lines: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Yield each place and its text, as soon as that is whole."""
    place, text = None, ""
    for line in lines:
        print(line, end="", flush=True)
        if line.strip() == END and place:
            yield place, text
        if marker := re.fullmatch(r"<!-- (.+) -->\s*", line):
            place, text = marker[1], ""
        else:
            text += line


def origin(arguments: list[str]) -> str:
    """Say what a table is from. Of a file, only the name is of use to a reader."""
    shown = [Path(word).name if Path(word).is_absolute() else word for word in arguments]
    describe = ["git", "describe", "--always", "--abbrev=7", "--exclude=*"]
    commit = subprocess.check_output(describe, cwd=ROOT, text=True).strip()
    listed = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", listed.read_text()) if listed.exists() else None
    processor = named[1] if named else platform.processor()
    return (
        f"<sub>`python -m {' '.join(shown)}` at commit `{commit}`, on {cores()} cores of "
        f"an {processor}.</sub>"
    )


def main() -> None:
    if not (arguments := sys.argv[1:]) or arguments[0].startswith("-"):
        sys.exit(__doc__)
    source, command = origin(arguments), [sys.executable, "-X", "utf8", "-m", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        for place, text in placed(process.stdout or ()):
            put(place, f"{text.strip()}\n\n{source}")
    sys.exit(process.returncode)


if __name__ == "__main__":
    main()
