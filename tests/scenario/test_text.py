"""Faults in a TOML file."""

import re

import pytest

from whitebox_mpc import InputError
from whitebox_mpc.scenario.text import read_toml


@pytest.mark.parametrize(
    ("text", "line", "name"),
    [
        ("[pv]\nmodules = 1\n[tank]\n[@pv]  # west\nmodules = 2", 4, "table [pv]"),
        ("[tank]\nnodes = 1\n@nodes = 2", 3, "key nodes of the table [tank]"),
        ("days = [1]\n@days = [\n  1,\n  2,\n]", 2, "key days"),
        ("pv = 1\n[@pv]", 2, "table [pv]"),
        ("pv.modules = 1\n[@pv]", 2, "table [pv]"),
        ("read = { unit = 'W', @unit = 'kW' }", 1, "key read.unit"),
    ],
)
def test_a_name_that_is_given_twice_is_named(text, line, name, tmp_path):
    (path := tmp_path / "scenario.toml").write_text(text.replace("@", ""))
    message = re.escape(f"line {line}: the {name} is given twice.")
    with pytest.raises(InputError, match=f"{message} .*[Ee]ach part needs a name of its own"):
        read_toml(path)
    path.write_text(text.replace("@", "renamed_"))
    assert "renamed_" in str(read_toml(path))
