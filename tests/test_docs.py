"""Every example in the README and the docs runs, and every link leads somewhere.

A page's blocks run in order in an empty folder: `python` blocks in one namespace, the `$ vrc` lines
of `console` blocks, and a block whose first line is `# name.toml` or `# name.py` becomes that file.
"""

import re
import shlex
import sys
import warnings
from pathlib import Path

import pytest
from matplotlib import pyplot

from docs.hooks import warning_codes
from vrc import VrcWarning

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    found = re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text("utf-8"))
    return [(kind, text) for kind, text in found if kind in ("python", "console", "toml")]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_the_examples_run(page, cli, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    warnings.simplefilter("ignore", VrcWarning)
    namespace = {"__name__": "example"}
    for kind, text in blocks(page):
        if name := re.match(r"# ([\w-]+\.(toml|py))\n", text):
            Path(name[1]).write_text(text, encoding="utf-8")
        if kind == "python":
            exec(compile(text, str(page), "exec"), namespace)
        for line in (
            re.findall(r"(?m)^\$ vrc (.*)", text.replace("\\\n", " ")) if kind == "console" else ()
        ):
            command, _, target = (part.strip() for part in line.partition(" > "))
            capsys.readouterr()
            code, out, err = cli(*shlex.split(command, comments=True))
            assert code == 0, f"vrc {line}\n{err}"
            if target:
                Path(target.split()[0]).write_text(out, encoding="utf-8")
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_page_of_warning_codes_follows_the_table():
    written = warning_codes.PAGE.read_text("utf-8")
    assert written == warning_codes.page(), "Run python docs/hooks/warning_codes.py."


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [
        page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme
    ] == []
