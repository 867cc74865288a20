"""Run the validation, and write its tables into docs/background/validation.md."""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, as_completed

from vrc.core.limits import available_cpus

from ..pages import fill
from .tables import TABLES, timed_table


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.validation", description=__doc__)
    parser.add_argument("--only", action="append", choices=TABLES, help="one table")
    parser.add_argument("--scale", type=float, help="a factor on the trials; then only print")
    arguments = parser.parse_args()
    failed = []
    names, context = arguments.only or TABLES, multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(min(available_cpus(), len(names)), context) as pool:
        jobs = {pool.submit(timed_table, name, arguments.scale or 1.0): name for name in names}
        for job in as_completed(jobs):
            if error := job.exception():
                failed.append(f"{jobs[job]}: {error!r}")
                print(f"\n{failed[-1]}", flush=True)
                continue
            text, seconds = job.result()
            print(f"\n{jobs[job]} ({seconds:.0f} s)\n\n{text}", flush=True)
            if arguments.scale is None:
                fill("background/validation.md", jobs[job], text)
    if failed:
        raise SystemExit("\n".join(failed))


if __name__ == "__main__":
    main()
