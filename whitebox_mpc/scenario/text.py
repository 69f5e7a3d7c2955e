"""Settings as text: a TOML file, or one `key=value`."""

import codecs
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from whitebox_mpc.errors import InputError
from whitebox_mpc.scenario.paths import BACKSLASH_REMEDY
from whitebox_mpc.scenario.tables import Table

MOST_SCENARIO_BYTES = 1_000_000


def parse_assignment(assignment: str) -> tuple[str, Any]:
    """Split `key=value`. The value is TOML, or else plain text."""
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not (key and equals and text):
        raise InputError(f"--set {assignment}: write key=value, such as tank.nodes=50.")
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except (RecursionError, ValueError):
        return key, text


def read_toml(path: Path) -> Table:
    """Read a TOML file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark."""
    try:
        with path.open("rb") as file:
            raw = file.read(MOST_SCENARIO_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(raw) > MOST_SCENARIO_BYTES:
        raise InputError(
            f"{path} is over {MOST_SCENARIO_BYTES / 1e6:g} MB, which is too large for a scenario. "
            "Name data files inside a scenario, as site.weather or household.file."
        )
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save the file as UTF-8.") from None
    lines = re.split(r"\r\n?|\n", text)
    try:
        return tomllib.loads("\n".join(lines) + "\n")
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_remedy(error, lines)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} has too deep a list or too long a number. Shorten it.") from None


def _remedy(error: tomllib.TOMLDecodeError, lines: list[str]) -> str:
    """Name a character that only looks right, such as a pasted no-break space or curly quote."""
    place = re.search(r"line (\d+), column (\d+)", str(error))
    line = lines[int(place[1]) - 1] if place else ""
    column = int(place[2]) if place else 0
    if "\\" in line[:column]:
        return BACKSLASH_REMEDY
    found = line[column - 1 : column]
    if not found.isascii():
        name = unicodedata.name(found, "special character").lower()
        return f"Retype the {name} there as a plain character."
    return 'Lines read key = value, with text in "quotes" and a point in numbers.'
