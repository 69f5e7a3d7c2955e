"""Output that is redirected: into a code page, or to a full disk."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from whitebox_mpc.cli import main
from whitebox_mpc.cli.streams import escape_unencodable


def redirect(monkeypatch, encoding):
    stdout = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stdout)
    return stdout.buffer


@pytest.mark.parametrize(
    ("encoding", "text", "written"),
    [
        ("cp1252", "Łódź", b"\\u0141\xf3d\\u017a"),
        ("cp1250", "Łódź", b"\xa3\xf3d\x9f"),
        ("cp437", "CO₂ €", b"CO2 \\u20ac"),
        ("utf-8", "Łódź CO₂", "Łódź CO₂".encode()),
        ("utf-8", "M\udcfcller", b"M\xfcller"),  # a file that was named in Latin-1
    ],
)
def test_any_text_can_be_printed(monkeypatch, encoding, text, written):
    output = redirect(monkeypatch, encoding)
    escape_unencodable()
    print(text, end="")
    assert output.getvalue() == written


def test_a_run_into_a_folder_outside_the_code_page_succeeds(monkeypatch, tmp_path, small_options):
    output = redirect(monkeypatch, "cp1252")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["whitebox-mpc", "simulate", *small_options, "--out", "Łódź"])
    with pytest.raises(SystemExit) as stopped:
        main()
    assert stopped.value.code == 0 and Path("Łódź/report.html").is_file()
    assert "Report: \\u0141ód\\u017a" in output.getvalue().decode("cp1252")


def test_help_works_in_a_code_page(python, tmp_path):
    assert "simulate" in python(
        "-m", "whitebox_mpc", "--help", cwd=tmp_path, PYTHONIOENCODING="cp1252"
    )


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.slow
def test_output_to_a_full_disk_ends_with_one_message(tmp_path):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "whitebox_mpc", "init", "--defaults"],
            cwd=tmp_path,
            env=os.environ | {"PYTHONUNBUFFERED": ""},
            stdout=full,
            stderr=subprocess.PIPE,
            text=True,
            check=False,
        )
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert done.stderr.endswith("No space left on device. Free some space.\n")
