"""How the time of a frame's design depends on its size, on a warm start and on threads."""

from itertools import islice

from benchmarks.frames.cases import FrameRun, intervals
from benchmarks.frames.trial import LIMIT_S, trial
from benchmarks.report import RESULT_COLUMNS, Report, ratio
from crosslayer.channels.model import SLOW_FADING

_KINDS = ("mid_n10_k2_t100_one_radio_maxmin", "mid_n10_k4_t40_half_duplex_maxmin")
"""The cases that these sections draw their networks like: nodes with one radio, and half-duplex nodes."""
_AMPLE_S = 60.0
"""A time limit that should not be reached, since it would hide how the time grows."""
_LINEAR, _FLAT = 15, 2
"""At ten times the size, the most growth in time that counts as about linear, and as hardly any."""
_WARM_INTERVALS = 3


def scaling(run: FrameRun, report: Report) -> None:
    """Ten times the subcarriers, and ten times the slots."""
    method = f"Fresh draws, with the bound and a time limit of {_AMPLE_S:g} s."
    report.table("Scaling", method, "like", "subcarriers", "slots", *RESULT_COLUMNS, "growth", "target")
    for name, like, _ in run.stored(*_KINDS):
        assert like.options.frame and like.options.frame.slots
        subcarriers, slots = like.subcarriers, like.options.frame.slots
        for seed in run.seeds(max(run.draws, 1)):
            small, label = next(intervals(like, seed)), f"{name}, seed {seed}"
            first = trial(run, small, time_limit_s=_AMPLE_S)
            report.row(label, subcarriers, slots, *first.cells(), "", "")
            for larger, sizes, most in (
                (next(intervals(like, seed, 10 * subcarriers)), (10 * subcarriers, slots), _LINEAR),
                (small.with_radio(slots=10 * slots), (subcarriers, 10 * slots), _FLAT),
            ):
                tried = trial(run, larger, time_limit_s=_AMPLE_S)
                growth = tried.result.seconds / first.result.seconds
                met = first.is_sound and tried.is_sound and growth <= most and tried.result.stop_reason != "time_limit"
                report.row("", *sizes, *tried.cells(), ratio(growth), report.verdict(f"at most {most}×", met))


def warm(run: FrameRun, report: Report) -> None:
    """Starting from the last interval's frame, on a channel that fades slowly."""
    method = (
        f"Fresh draws whose fading has a correlation of {SLOW_FADING} from one interval to the next. Without the "
        f"bound, and a time limit of {LIMIT_S:g} s. Each warm start is compared with a cold one on the same gains."
    )
    report.table("Warm starts", method, "like", "interval", *RESULT_COLUMNS, "speed-up", "of the cold plan", "target")
    for name, like, _ in run.stored(*_KINDS):
        first, *later = islice(intervals(like, run.seed), 1 + (1 if run.quick else _WARM_INTERVALS))
        last = trial(run, first, certify=False)
        for number, problem in enumerate(later, 2):
            cold, last = (trial(run, problem, warm_start=start, certify=False) for start in (None, last.plan))
            speed_up, part = cold.result.seconds / last.result.seconds, last.plan.objective / cold.plan.objective
            verdict = report.verdict(
                "99%, and no slower", cold.is_sound and last.is_sound and part >= 0.99 and speed_up >= 1
            )
            report.row(name, number, *last.cells(), ratio(speed_up), f"{part:.2%}", verdict)


def threads(run: FrameRun, report: Report) -> None:
    """Two threads against one."""
    method = f"Two threads, with the bound and a time limit of {_AMPLE_S:g} s. The speed-up is over one thread."
    report.table("Threads", method, "case", *RESULT_COLUMNS, "speed-up", "target")
    for name, problem, _ in run.stored(*_KINDS, "big_n20_k3_*"):
        one, two = (trial(run, problem, threads=count, time_limit_s=_AMPLE_S) for count in (1, 2))
        same = one.plan.model_dump(exclude={"solver"}) == two.plan.model_dump(exclude={"solver"})
        verdict = report.verdict("the same plan", same and one.is_sound and two.is_sound)
        report.row(name, *two.cells(), ratio(one.result.seconds / two.result.seconds), verdict)
