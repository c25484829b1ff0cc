"""Every Python and console example of the README and the manual runs, in an empty folder."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from matplotlib import pyplot

from ecotone.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def has_examples(page):
    return any(language in ("python", "console") for language, _ in BLOCK.findall(page.read_text(encoding="utf-8")))


@pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.stem)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if named := re.match(r"# (\S+\.(?:toml|py))\n", text):  # a block that starts with a file name is that file
            Path(named[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, str(page), "exec"), names)
        elif language == "console":
            for command in re.findall(r"^\$ ecotone (.*)", text.replace("\\\n", ""), re.MULTILINE):
                assert main(shlex.split(command, comments=True)) == 0, command
    pyplot.close("all")


@each_page
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+\.\w+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme, models = (path.read_text(encoding="utf-8") for path in (PAGES[0], ROOT / "docs/catalogue.md"))
    listed = readme + models.replace("(models/", "(docs/models/")
    assert [page.name for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in listed] == []


@pytest.mark.filterwarnings("ignore::ecotone.EcotoneWarning")
def test_the_generated_parts_are_current():
    pages = runpy.run_path(str(ROOT / "docs/update.py"))["pages"]()
    stale = [page.name for page, text in pages.items() if page.read_text(encoding="utf-8") != text]
    assert stale == [], "run python docs/update.py"
