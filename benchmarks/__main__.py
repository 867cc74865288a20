"""Run the benchmarks, each in a new process, and fill the tables of the docs."""

import argparse
import os
import platform
import time
from importlib import import_module, metadata

import psutil
from llvmlite.binding import get_host_cpu_name

from vrc.compute import threads

from .harness import apart
from .pages import fill, table

NAMES = (
    "commands",
    "hill",
    "cavity",
    "plane_wave",
    "full_wave",
    "lab_speed",
    "files",
    "estimator",
    "emulator",
    "studies",
    "memory",
    "growth",
    "first_run",
)


def machine() -> str:
    libraries = (f"{n} {metadata.version(n)}" for n in ("NumPy", "SciPy", "numba", "scikit-rf"))
    return (
        f"Measured on {platform.system()} with {os.cpu_count()} {platform.machine()} cores "
        f"({threads.count()} in use; LLVM calls them `{get_host_cpu_name()}`) and "
        f"{psutil.virtual_memory().total / 1e9:.0f} GB of memory.\nPython "
        f"{platform.python_version()}, {', '.join(libraries)}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", action="append", choices=NAMES, help="one table")
    for name in parser.parse_args().only or NAMES:
        start = time.perf_counter()
        rows = [row.cells() for row in apart(import_module(f"benchmarks.{name}").run)]
        text = table(list(rows[0]), (list(row.values()) for row in rows))
        print(f"\n{name} ({time.perf_counter() - start:.0f} s)\n\n{text}", flush=True)
        fill("background/benchmarks.md", name, text)
    fill("background/benchmarks.md", "machine", machine())


if __name__ == "__main__":
    main()
