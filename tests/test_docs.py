"""The manual's examples run, its links lead somewhere, and its generated page is current."""

import re
import runpy
from pathlib import Path

import pytest

import whitebox_mpc as wb
from whitebox_mpc.objectives.terms import TERMS

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]


def examples(language):
    return [
        pytest.param(code, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, code in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
        )
    ]


def test_the_settings_page_is_current():
    generator = runpy.run_path(str(CHECKOUT / "docs" / "generate_settings.py"))
    assert generator["PAGE"].read_text("utf-8") == generator["render"]()


def test_every_term_and_total_is_explained(result):
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert [name for name in (*TERMS, *result.key_figures.index) if f"`{name}`" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings
            ]


@pytest.mark.parametrize("code", examples("toml"))
def test_scenario_examples_load(code, tmp_path):
    (tmp_path / "example.toml").write_text(code, "utf-8")
    assert wb.load_scenario(tmp_path / "example.toml") != wb.load_scenario()


@pytest.mark.slow
@pytest.mark.parametrize("code", examples("python"))
def test_python_examples_run(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out
