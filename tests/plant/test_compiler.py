"""The digest follows all that a kernel uses, and a change in numba's private names is survived."""

import importlib
import json
import sys

import numba
import pytest

from whitebox_mpc.plant.engine.compiler import code_digest, entry_point

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

HEAD = """
import collections, enum, numba, numba.extending, numpy as np
from whitebox_mpc.parts import kernel
"""
#: What a helper module defines, with N for the number that is edited; and how a kernel uses it.
USES = {
    "kernel": ("@kernel\ndef f(x): return N * x", "far.away.f(x)"),
    "imported by name": ("@kernel\ndef f(x): return N * x", "f(x)"),
    "two calls deep": ("@kernel\ndef g(x): return N * x\n@kernel\ndef f(x): return g(x)", "f(x)"),
    "njit": ("@numba.njit\ndef f(x): return N * x", "f(x)"),
    "jitable": ("@numba.extending.register_jitable\ndef f(x): return N * x", "f(x)"),
    "overload": (
        "def f(x): ...\n@numba.extending.overload(f)\ndef _(x): return lambda x: N * x",
        "f(x)",
    ),
    "vectorize": ("@numba.vectorize\ndef f(x): return N * x", "f(x)"),
    "default": ("@kernel\ndef f(x, n=N): return n * x", "f(x)"),
    "closure": ("f = (lambda n: kernel(lambda x: n * x))(N)", "f(x)"),
    "constant": ("f = N", "far.away.f * x"),
    "array": ("f = np.ones(5000); f[2500] = N", "f[2500] * x"),
    "named tuple": ("f = collections.namedtuple('T', 'n')(N)", "f.n * x"),
    "enum": ("class f(enum.IntEnum):\n    n = N", "f.n.value * x"),
    "inner function": ("@kernel\ndef f(x):\n    def g(): return N\n    return g() * x", "f(x)"),
}


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Return a function that imports a kernel and its helper anew."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "far").mkdir()

    def forget():
        for name in ("far", "far.away", "near"):
            sys.modules.pop(name, None)

    def module(helper, use, number):
        (tmp_path / "far/away.py").write_text(HEAD + helper.replace("N", str(number)))
        imports = "import far.away\n" + "from far.away import f\n" * ("far" not in use)
        (tmp_path / "near.py").write_text(f"{HEAD}{imports}@kernel\ndef step(x): return {use}")
        forget()
        importlib.invalidate_caches()
        return importlib.import_module("near")

    yield module
    forget()


@pytest.mark.parametrize("kind", USES)
def test_the_digest_changes_with_what_a_kernel_uses_and_only_then(load, kind):
    first, again, edited = (code_digest(load(*USES[kind], number).step) for number in (2, 2, 3))
    assert first == again != edited


def test_a_compiled_kernel_follows_a_helper_that_is_loaded_again(load, tmp_path):
    step = load(*USES["kernel"], 2).step

    def run():
        return entry_point(lambda x: step(x))(1.0)

    assert run() == 2
    file = tmp_path / "far/away.py"
    file.write_text(file.read_text().replace("2 * x", "3 * x"))
    assert run() == 2  # as in Python itself
    importlib.reload(sys.modules["far.away"])
    assert run() == 3


#: Each takes away what we use, and leaves numba itself whole.
CHANGES = {
    "an option": (
        "njit = numba.njit\n"
        "numba.njit = lambda *a, **k: njit(*a, **{n.replace('_nrt', '_x'): k[n] for n in k})"
    ),
    "an import": (
        "sys.modules['numba.core.typing.templates'] = types.ModuleType('gone')\n"
        "sys.modules['numba.core.typing.templates'].__getattr__ = lambda name: "
        "getattr(templates, name + '_' * ours(name == 'AbstractTemplate'))"
    ),
    "a builder": (
        "pack = cgutils.pack_array\n"
        "cgutils.pack_array = lambda *a, **k: 1 / 0 if ours(1) else pack(*a, **k)"
    ),
    "the object file": "del numba.core.codegen.CodeLibrary._get_compiled_object",
}
CHANGED = """
import json, sys, types, warnings
import numba, numpy as np
from numba.core import cgutils
from numba.core.typing import templates
from whitebox_mpc.plant.engine.compiler import entry_point
from whitebox_mpc.wiring import TankSettings, tank

def ours(is_meant):
    return bool(is_meant) and "whitebox_mpc" in sys._getframe(2).f_globals.get("__name__", "")

def charge(stores, ports, nodes, scratch):
    heat_j = tank.exchange(stores[0], ports[0], nodes, 60.0, 5e7, 1e9)
    return heat_j - tank.conduct_and_lose(stores[0], nodes, scratch, 20.0)

exec(sys.argv[1])
store, nodes = tank.build(TankSettings(nodes=11), 900), np.linspace(20, 50, 11)
with warnings.catch_warnings(record=True) as warned:
    gained_j = entry_point(charge)(store.pack(), tank.port(11, 1, 0).pack(), nodes, np.empty(99))
stored_j = (nodes.sum() - 35 * 11) * store.node_j_k
print(json.dumps([gained_j, stored_j, [str(one.message) for one in warned]]))
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", CHANGES)
def test_a_change_in_numbas_private_names_falls_back_to_plain_compiling(python, tmp_path, name):
    printed = python("-c", CHANGED, CHANGES[name], cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
    gained_j, stored_j, warnings = json.loads(printed)
    assert gained_j == pytest.approx(stored_j, rel=1e-9) and 4.9e7 < gained_j < 5e7
    assert ["Going on without fast kernels" in warning for warning in warnings] == [True]


def test_todays_numba_has_all_the_private_names():
    from whitebox_mpc.plant.engine import jit

    entry_point(lambda: 1)()
    jit.check_private_names()
    assert not jit.is_plain()
