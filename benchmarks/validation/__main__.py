"""Run the validation, and write its tables into docs/background/validation.md."""

import argparse
import time

from ..pages import fill
from .tables import TABLES


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.validation", description=__doc__)
    parser.add_argument("--only", action="append", choices=TABLES, help="one table")
    parser.add_argument("--scale", type=float, help="a factor on the trials; then only print")
    arguments = parser.parse_args()
    for name in arguments.only or TABLES:
        start = time.perf_counter()
        text = TABLES[name](arguments.scale or 1.0)
        print(f"\n{name} ({time.perf_counter() - start:.0f} s)\n\n{text}", flush=True)
        if arguments.scale is None:
            fill("background/validation.md", name, text)


if __name__ == "__main__":
    main()
