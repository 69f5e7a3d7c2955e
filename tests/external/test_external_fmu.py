"""FMUs: what they restore, and an FMU of FMI 3 that is compiled here."""

import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest

import whitebox_mpc as wb
from tests.external.own_simulators import build_fmu, edit, load, plans, problem
from whitebox_mpc.simulators import build_system

pytestmark = pytest.mark.slow
DESCRIPTION = """<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="room" instantiationToken="room">
  <CoSimulation modelIdentifier="room" canGetAndSetFMUState="true" canSerializeFMUState="true"/>
  <ModelVariables>
    <Float64 name="heater" valueReference="0" causality="input" start="0"/>
    <Float64 name="air_c" valueReference="1" causality="input" start="0"/>
    <Float64 name="zone.T" valueReference="2" causality="output"/>
    <Float64 name="grid_import_kwh" valueReference="3" causality="output"/>
    <Int32 name="fault" valueReference="4" causality="parameter" variability="fixed" start="0"/>
  </ModelVariables>
  <ModelStructure><Output valueReference="2"/><Output valueReference="3"/></ModelStructure>
</fmiModelDescription>
"""
ROOM = """
system = "external"
[external]
kind = "fmu"
file = "room.fmu"
inputs = ["air_c"]
ledger = ["grid_import_kwh"]
readings = ["room_c"]
names = { room_c = "zone.T" }
channels.heater = { bounds = [0, 1], reference = 0.4 }
[simulation]
start = "02-01"
"""


@pytest.mark.parametrize("fault", ["cannot save its state", "does not restore all of its state"])
def test_an_fmu_without_a_full_state_is_replayed(examples, fault):
    if fault.startswith("cannot"):
        build_fmu(examples, options=())
    else:
        edit(
            examples / "house_fmu.py",
            "in vars(self.house)",
            "in sorted({*vars(self.house)} - {'tank_c'})",
        )
        edit(examples / "fmu.toml", ", tank_c = 45", "")
        edit(examples / "fmu.toml", ' "tank_c",', "")
        build_fmu(examples)
    assert fault in build_system(load(examples, "fmu")).notes[0]
    expected = problem(examples, "python").evaluate(plans(2))
    assert problem(examples, "fmu").evaluate(plans(2)) == pytest.approx(expected, 1e-9)


@pytest.fixture
def room(examples):
    if not shutil.which("gcc"):
        pytest.skip("gcc is not installed")
    library = examples / f"room{fmpy.sharedLibraryExtension}"
    source = Path(__file__).with_name("heated_room.c").read_text()
    # FMPy wants every function of the standard. Those that we must not call report an error.
    header = (Path(fmpy.__file__).parent / "c-code" / "fmi3Functions.h").read_text()
    for name in set(re.findall(r"fmi3FullName\((fmi3\w+)\)", header)):
        source += "" if f"{name}(" in source else f"int {name}(void) {{ return FAILED; }}\n"
    compiler = ["gcc", "-shared", "-fPIC", "-o", library, "-x", "c", "-"]
    subprocess.run(compiler, input=source, text=True, check=True)
    with zipfile.ZipFile(examples / "room.fmu", "w") as archive:
        archive.writestr("modelDescription.xml", DESCRIPTION)
        archive.write(library, f"binaries/{fmpy.platform_tuple}/{library.name}")
    (examples / "room.toml").write_text(ROOM)
    return examples


def test_fmi_3_follows_its_equation_from_a_saved_state(room):
    system = build_system(load(room, "room"))
    assert not any("replays" in note for note in system.notes)
    room_c, first = 20.0, 29 * 96
    for air_c in system.boundary["air_c"][first : first + 4 * 96].repeat(3):
        room_c += (3.2 - 0.16 * (room_c - air_c)) / 12 / 8
    day = problem(room, "room").series(np.full(24, 0.4))
    assert day["room_c"].iloc[-1] == pytest.approx(room_c)
    assert day["grid_import_kwh"].sum() == pytest.approx(24 * 3.2)


@pytest.mark.parametrize(
    ("fault", "cause"), [(1, "signal 6"), (2, "did not end"), (3, "fmi3DoStep failed")]
)
def test_an_fmu_that_crashes_hangs_or_gives_up_is_survived(room, fault, cause):
    day = problem(room, "room", {"external.parameters.fault": fault, "external.timeout_s": 1})
    with pytest.warns(UserWarning, match=cause):
        costs = day.evaluate([[1.0] * 24, [0.25] * 24])
    assert costs == pytest.approx([np.inf, 48 * 0.34])


@pytest.mark.parametrize(
    ("names", "message"),
    [({"room_c": "zone.t"}, "Did you mean 'zone.T'"), ({"heater": "zone.T"}, "is no input")],
)
def test_a_wrong_variable_is_explained(room, names, message):
    with pytest.raises(wb.InputError, match=message):
        build_system(load(room, "room", {"external.names": names}))
