"""Running a plan on instruments safely, and checking beforehand that it can run."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

from vrc.core.bench import acquire
from vrc.core.campaign import Campaign
from vrc.core.errors import VrcError
from vrc.core.plan import Plan, State
from vrc.core.types import Progress
from vrc.files.journal import journal_of
from vrc.hw.bench.instrument_bench import InstrumentBench

from .recorder import JournalRecorder


class _StopEarly(Exception):
    """Leaves `acquire` when `after_turn` asks for that."""


def measure(
    bench: InstrumentBench,
    plan: Plan,
    output: str | Path,
    *,
    resume: bool = False,
    force: bool = False,
    progress: Progress | None = None,
    homed: bool = False,
    after_turn: Callable[[Campaign], object] | None = None,
) -> Campaign:
    """Run a plan on instruments, so that a crash loses at most the sweep in progress.

    Until `output` is complete, the sweeps are in a journal beside it, which `vrc.load` can open.
    Every command and reply is added to a transcript beside it, such as `run.h5.transcript`.
    An accident, such as a jammed stirrer or a loose connector, gives a warning as it happens.

    Args:
        bench: The instruments.
        plan: What to measure.
        output: The campaign file to write.
        resume: Continue an interrupted run, if its plan and instruments are unchanged.
        force: Overwrite `output` and, unless resuming, discard an interrupted run.
        progress: Called with the number of sweeps done and their total.
        homed: Confirms, when resuming, that each motor has the same zero as before. Without it, a
            motor that seems to have lost its zero ends the run.
        after_turn: Called with the sweeps so far after each complete turn of the stirrer. If it
            returns True, the run ends there, and `output` holds those turns.

    Returns:
        The campaign, which reads its sweeps from `output`.

    Examples:
        >>> bench = vrc.hw.InstrumentBench(vrc.sim.VirtualBench("quick"))
        >>> plan = vrc.Plan.turns(2.2e9, 2.6e9, 201, angles=4, positions=[(0, 0), (1, 1), (2, 2)])
        >>> len(vrc.hw.measure(bench, plan, "run.h5", after_turn=lambda sweeps: len(sweeps) >= 8))
        8
    """
    plan, output = bench.order(plan), Path(output)
    total, ends = len(plan.states), turn_ends(plan.states)

    def check_turn(done: int) -> None:
        if after_turn and done in ends and after_turn(recorder.so_far()) and done < total:
            raise _StopEarly

    def after_sweep(done: int, total: int) -> None:
        if progress:
            progress(done, total)
        check_turn(done)

    with JournalRecorder(output, plan, resume=resume, force=force) as recorder:
        recorder.on_resume = partial(bench._verify_resume, homed=homed)
        try:
            if not recorder.complete:
                with suppress(_StopEarly), bench._transcript_beside(output):
                    check_turn(recorder.done)
                    return acquire(bench, plan, recorder, progress=after_sweep)
            return recorder.campaign()
        except BaseException as error:
            if not recorder.done:
                raise
            kept = (
                f"{recorder.done:,} of {total:,} sweeps are safe in {journal_of(output)}. "
                f"{recorder.how_to_continue()}"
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
    homed: bool = False,
) -> dict[str, Any]:
    """Make every check that `measure` makes before it starts. Move and record nothing.

    Args:
        bench: The instruments.
        plan: What would be measured.
        output: The campaign file that would be written. With it, the disk is checked too.
        resume: Check that an interrupted run can be continued.
        force: Accept that `output` exists.
        homed: As for `measure`.

    Returns:
        The identity of each device under its name, the number of `sweeps` to take, the number
        of `prompts` to the operator, and `duration_s` in seconds, without the operator's time.

    Examples:
        >>> bench = vrc.hw.InstrumentBench(vrc.sim.VirtualBench("quick"))
        >>> vrc.hw.dry_run(bench, vrc.Plan.turns(2.2e9, 2.6e9, 201, angles=4))
        {'analyser': 'virtual', 'sweeps': 4, 'prompts': 0, 'duration_s': ...}
    """
    plan, recorder = bench.order(plan), None
    with ExitStack() as stack:
        if output is not None:
            recorder = JournalRecorder(Path(output), plan, resume=resume, force=force)
            stack.enter_context(recorder).on_resume = partial(bench._verify_resume, homed=homed)
        done = (len(plan.states) if recorder.complete else recorder.done) if recorder else 0
        stack.callback(bench.close)
        header = bench.prepare(plan)
        if recorder:
            recorder.check(header)
    left = plan.states[done:]
    seconds, prompts = bench.effort(left)
    return bench._identities | {"sweeps": len(left), "prompts": prompts, "duration_s": seconds}


def turn_ends(states: Sequence[State]) -> set[int]:
    """The numbers of sweeps after which every turn that has begun is complete."""
    last = {state.placement: count for count, state in enumerate(states, 1)}
    ends, reach = set(), 0
    for count, state in enumerate(states, 1):
        if (reach := max(reach, last[state.placement])) == count:
            ends.add(count)
    return ends
