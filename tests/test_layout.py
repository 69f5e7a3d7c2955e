"""The rules of the layout that import-linter cannot see."""

import ast
import re
from importlib import import_module
from pathlib import Path

import pytest

from whitebox_mpc import parts

PACKAGE = Path(parts.__file__).parent
EQUIPMENT = PACKAGE / "plant" / "equipment"
COMPONENTS = sorted(file.parent.name for file in EQUIPMENT.glob("*/__init__.py"))


@pytest.mark.parametrize("component", COMPONENTS)
def test_a_component_imports_only_what_a_third_party_may(component):
    own = f"whitebox_mpc.plant.equipment.{component}."
    trees = [ast.parse(file.read_bytes()) for file in (EQUIPMENT / component).glob("*.py")]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    plain = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert [name for name in plain if name.startswith("whitebox_mpc")] == []
    taken = [
        (node.module, alias.name)
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module.startswith("whitebox_mpc")
        if node.module != "whitebox_mpc.units" and not f"{node.module}.".startswith(own)
        for alias in node.names
    ]
    assert taken
    private = [
        f"{module}.{name}"
        for module, name in taken
        if name not in parts.__all__
        or getattr(parts, name) is not getattr(import_module(module), name)
    ]
    assert private == []


def test_only_the_systems_name_a_paper():
    words = re.compile(r"\b(thesis|papers?|solar.chp|terraced|pvt.ice)\b", re.IGNORECASE)
    texts = {file: file.read_text("utf-8") for file in PACKAGE.rglob("*.py")}
    # A kind of house has the name of a system.
    texts |= {f: text.replace('"terraced"', "") for f, text in texts.items() if "HouseKind" in text}
    files = [file for file, text in texts.items() if words.search(text)]
    assert {file.relative_to(PACKAGE).parts[:2] for file in files} == {("plant", "systems")}


LOADING = """
import sys
import whitebox_mpc as wb

for system in ("solar-chp", "air-source", "terraced", "pvt-ice"):
    wb.load_scenario(None, {"system": system})
for file in sys.argv[1:]:
    wb.load_scenario(file)
try:
    wb.load_scenario(None, {"rod.type": "heatr"})
except wb.InputError:
    print(sorted({"numba", "llvmlite", "pvlib", "scipy", "highspy", "pandas"} & set(sys.modules)))
"""


def test_loading_settings_imports_no_slow_library(python, checkout, tmp_path):
    examples = [
        *checkout.glob("examples/plants/*.toml"),
        checkout / "examples/own-part/pellets.toml",
    ]
    assert python("-c", LOADING, *examples, cwd=tmp_path).strip() == "[]"


def test_the_loop_needs_no_sql_and_the_link_no_workflow(python, tmp_path):
    def modules(name):
        return python("-c", f"import sys, whitebox_mpc.{name}; print(*sys.modules)", cwd=tmp_path)

    assert "sqlalchemy" not in modules("workflows.operate.operating")
    assert "whitebox_mpc.workflows" not in modules("links.sql.link")
