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
#: Of tables and lists within each other. The parser's memory grows with the square of a key's dots.
DEEPEST_NESTING = 32
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?|#[^\n]*'
    r"|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*'?",
    re.DOTALL,
)
_GIVEN_TWICE = re.compile(r"Cannot (declare|overwrite|redefine|mutate)|Duplicate inline")
_HEADER_OR_KEY = re.compile(r"\s*+(\[+[\w.\"' -]++\]+(?=\s*(#|$))|[\w.\"' -]++(?==))")


def parse_assignment(assignment: str) -> tuple[str, Any]:
    """Split `key=value`. The value is TOML, or else plain text."""
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not (key and equals and text):
        raise InputError(f"--set {assignment}: write key=value, such as tank.nodes=50.")
    _check_nesting(key, f"--set {key[:40]}")
    _check_nesting(text if text[0] in "[{" or "\n" in text else "", f"--set {key[:40]}")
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
    text = "\n".join(lines) + "\n"
    _check_nesting(text, str(path))
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if twice := _given_twice(error, lines):
            raise InputError(f"{path}, {twice}") from None
        raise InputError(f"{path} is not valid TOML: {error}. {_remedy(error, lines)}") from None
    except ValueError:
        raise InputError(f"{path} has too long a number. Shorten it.") from None
    if _is_too_deep(table, DEEPEST_NESTING):
        raise _too_deep(str(path))
    return table


def _too_deep(place: str) -> InputError:
    return InputError(
        f"{place}: a key or a list is too deep; the limit is {DEEPEST_NESTING} levels. "
        "Write keys like tank.nodes."
    )


def _check_nesting(text: str, source: str) -> None:
    bare = _STRING_OR_COMMENT.sub(lambda match: "\n" * match[0].count("\n"), text)
    depth = dots = 0
    for sign in re.finditer(r"[][{}.,=\n]", bare):
        dots = dots + 1 if sign[0] == "." else 0
        depth += (sign[0] in "[{") - (sign[0] in "]}")
        if max(depth, dots + 1) > DEEPEST_NESTING:
            line = bare.count("\n", 0, sign.start()) + 1
            raise _too_deep(f"{source}, line {line}" if "\n" in bare else source)


def _is_too_deep(value: Any, levels: int) -> bool:
    """Headers, keys and lists add up, and a key in quotes is later split at its dots as well."""
    if levels < 0 or not isinstance(value, dict | list):
        return levels < 0
    items = value.items() if isinstance(value, dict) else (("", item) for item in value)
    return any(_is_too_deep(item, levels - 1 - key.count(".")) for key, item in items)


def _given_twice(error: tomllib.TOMLDecodeError, lines: list[str]) -> str | None:
    place = re.search(r"line (\d+), column", str(error))
    if not (place and _GIVEN_TWICE.match(str(error))):
        return None
    # The parser stops at the end of a value, which may be lines after its key.
    starts = (_HEADER_OR_KEY.match(line) for line in lines[: int(place[1])])
    names = [(number, start[1].strip()) for number, start in enumerate(starts, 1) if start]
    number, name = names[-1] if names else (int(place[1]), "")
    if name.startswith("["):
        return (
            f"line {number}: the table {name[:80]} is given twice. Each part needs a name of its "
            "own: rename one of the two or, if both are the same part, merge them."
        )
    if inline := re.match(r"Duplicate inline table key '(.*)'", str(error)):
        name = f"{name}.{inline[1]}"
    tables = [f" of the table {x[:80]}" for _, x in names if x.startswith("[")]
    return (
        f"line {number}: the key {name[:80]}{''.join(tables[-1:])} is given twice. Remove one of "
        "the two or, if they belong to two parts, rename one: each part needs a name of its own."
    )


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
