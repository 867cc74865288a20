"""A command loads only what it needs, so that a small analysis ends quickly."""

import subprocess
import sys

import vrc
from vrc.cli.console import error_console

NOT_NEEDED = {
    *("numba", "scipy", "psutil"),
    *("matplotlib", "skrf", "jinja2", "openpyxl", "loky", "rich.console", "rich.progress"),
    *("vrc.sim", "vrc.hw", "vrc.studies", "vrc.cli.hardware", "vrc.cli.applications"),
    "vrc.estimators.efficiency.differential",
}
PROGRAM = """
import sys, typer
by_typer = set(sys.modules)  # its older versions load rich
from vrc.cli import main
try:
    main()
finally:
    print(*sys.modules.keys() - by_typer)
"""


def test_a_small_analysis_loads_no_library_that_it_does_not_use(tmp_path):
    vrc.simulate("quick", tmp_path / "quick.h5")
    command = [sys.executable, "-c", PROGRAM, "efficiency", tmp_path / "quick.h5"]
    out = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    loaded = set(out.splitlines()[-1].split())
    assert "vrc.estimators.efficiency.cabled" in loaded
    assert not loaded & NOT_NEEDED


def test_only_a_terminal_gets_the_progress_bar(cli, monkeypatch, tmp_path):
    command = ("simulate", "quick", "-o", tmp_path / "quick.h5", "--force")
    assert cli(*command)[2].startswith("Wrote")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    error_console.cache_clear()
    err = cli(*command)[2]
    error_console.cache_clear()
    assert err.index("Simulating") < err.index("Wrote")
