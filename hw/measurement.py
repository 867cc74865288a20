"""Running a plan on instruments, safely, and rehearsing it."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from vrc.core.bench import acquire
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.plan import Plan
from vrc.core.types import Progress
from vrc.files.journal import journal_of

from .bench import InstrumentBench
from .recorder import JournalRecorder


def measure(
    bench: InstrumentBench,
    plan: Plan,
    output: str | Path,
    *,
    resume: bool = False,
    force: bool = False,
    progress: Progress | None = None,
) -> Campaign:
    """Run a plan through `vrc.acquire`, so that a crash loses at most the sweep in flight.

    Until `output` is whole, the sweeps are in a journal beside it, which `vrc.load` can open.

    Args:
        resume: Continue an interrupted run, if its plan and instruments are unchanged.
        force: Overwrite `output` and, unless resuming, discard an interrupted run.
        progress: Called with the sweeps done and their total.
    """
    plan, output = bench.order(plan), Path(output)
    with JournalRecorder(output, plan, resume=resume, force=force) as recorder:
        try:
            if recorder.done == len(plan.states):
                return recorder.campaign()
            return acquire(bench, plan, recorder, progress=progress)
        except BaseException as error:
            if not recorder.done:
                raise
            kept = (
                f"{recorder.done:,} of {len(plan.states):,} sweeps are safe in "
                f"{journal_of(output)}. Continue with --resume."
            )
            if isinstance(error, VrcError):
                raise VrcError(f"{error}\n{kept}") from None
            error.add_note(kept)
            raise


def dry_run(
    bench: InstrumentBench,
    plan: Plan,
    output: str | Path | None = None,
    *,
    resume: bool = False,
    force: bool = False,
) -> dict[str, Any]:
    """Make every check that `measure` makes, and move and record nothing.

    Returns each device's identity under its name, the `sweeps` to take, the operator's `prompts`,
    and `duration_s`, which leaves out the operator's time.
    """
    plan, recorder = bench.order(plan), None
    with ExitStack() as stack:
        if output is not None:
            recorder = JournalRecorder(Path(output), plan, resume=resume, force=force)
            stack.enter_context(recorder)
        stack.callback(bench.close)
        header = bench.prepare(plan)
        if recorder:
            recorder.check(header)
    left = plan.states[recorder.done if recorder else 0 :]
    seconds, prompts = bench.effort(left)
    devices = {name: d.get("identity", "") for name, d in header.provenance["instruments"].items()}
    return devices | {"sweeps": len(left), "prompts": prompts, "duration_s": seconds}
