"""Write the tables and pictures of an imperfect laboratory into docs/data and docs/images."""

import argparse
import csv
import time
from contextlib import suppress
from pathlib import Path

from vrc.compute import threads

from ..pages import DOCS
from . import costs, coverage, order, pictures
from .cases import Row

PARTS = {
    "costs": (costs.rows, 4, pictures.costs),
    "coverage": (coverage.rows, 400, pictures.coverage),
    "order": (order.rows, 40, pictures.order),
}
"""The function that gives the rows, its number of trials, and the picture."""


def write(path: Path, rows: list[Row]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(
            {k: round(v, 2) if isinstance(v, float) else v for k, v in row.items()} for row in rows
        )


def read(path: Path) -> list[Row]:
    with path.open(encoding="utf-8", newline="") as file:
        rows: list[Row] = list(csv.DictReader(file))
    for row in rows:
        for key, text in row.items():
            with suppress(ValueError):
                row[key] = float(text)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.laboratory", description=__doc__)
    parser.add_argument("--only", action="append", choices=PARTS, help="one table")
    parser.add_argument("--redraw", action="store_true", help="keep the tables as they are")
    arguments = parser.parse_args()
    for name in arguments.only or PARTS:
        (rows, trials, draw), start = PARTS[name], time.process_time()
        path = DOCS / "data" / f"laboratory-{name}.csv"
        if not arguments.redraw:
            with threads.limited(1):
                write(path, rows(trials))
        draw(read(path)).savefig(DOCS / "images" / f"laboratory-{name}.png", dpi=90)
        print(f"{path} ({time.process_time() - start:.0f} s)", flush=True)


if __name__ == "__main__":
    main()
