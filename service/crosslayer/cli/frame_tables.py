"""What a frame adds to a plan's tables: slots, MCS, sleep and queues. Also one node's part of any plan."""

import math
from collections.abc import Iterator, Sequence

from crosslayer.cli.terminal import count_text, say, show_table, show_used_columns
from crosslayer.schema.errors import InputError
from crosslayer.schema.part import Duties, Turn, split_plan
from crosslayer.schema.plan import FrameTiming, Plan, Queue, Slot, Transmission
from crosslayer.schema.problem import Problem, unknown_node


def frame_text(frame: FrameTiming) -> str:
    if frame.slots is None:
        return "Frame: a transmission may have any share of it."
    if frame.slot_s is None:
        return f"Frame: {count_text(frame.slots, 'slot')}."
    each, whole = seconds_text(frame.slot_s), seconds_text(frame.slots * frame.slot_s)
    return f"Frame: {count_text(frame.slots, 'slot')} of {each}, which repeats every {whole}."


def seconds_text(seconds: float) -> str:
    return f"{1000 * seconds:.4g} ms" if seconds < 1 else f"{seconds:.4g} s"


def show_slots(plan: Plan) -> None:
    """The schedule in the order of time. Links that are on together stand below one stretch and subcarrier."""
    rows = []
    for slot in sorted(plan.schedule, key=lambda slot: (slot.start, slot.subcarrier)):
        where = [_when(slot), str(slot.subcarrier)]
        for sent in slot.transmissions:
            rows.append([*where, sent.tx, sent.rx, *_how(sent)])
            where = ["", ""]
    show_used_columns("Schedule", [_when_title(plan.frame), ">subcarrier", "tx", "rx", *_HOW], rows)


def show_radios(problem: Problem, plan: Plan) -> None:
    """For how much of the frame each node that has a turn sends, listens and sleeps, and the queue that it needs."""
    parts, rows = split_plan(plan), []
    for node in problem.nodes:
        if (part := parts.get(node.id)) and (part.send or part.listen):
            shares = _covered(part.send), _covered(part.listen), 1 - _covered(part.send + part.listen)
            rows.append([node.id, *(f"{share:z.0%}" for share in shares), _queue_text(part.queue)])
    show_used_columns("Radios", ["node", ">sends", ">listens", ">sleeps", ">queue"], rows)


def check_node(problem: Problem, node: str) -> None:
    if node not in (ids := [known.id for known in problem.nodes]):
        raise InputError(f"--node {unknown_node(node, ids)}")


def part_of(plan: Plan, node: str) -> Duties:
    return split_plan(plan).get(node) or Duties(frame=plan.frame)


def show_part(node: str, part: Duties, *, as_json: bool = False) -> None:
    """What to load into one node."""
    if as_json:
        print(part.model_dump_json())
        return
    if part.frame:
        say(frame_text(part.frame))
    if not part.send and not part.listen:
        say(f"Node {node} neither sends nor listens.")
        return
    if part.queue:
        say(f"Node {node} needs a queue of {_queue_text(part.queue)}.")
    columns = [_when_title(part.frame), ">subcarrier", "does", "peer", *_HOW]
    show_used_columns(f"Turns of node {node}", columns, list(_turn_rows(node, part)))
    if part.next_hops:
        hops = [[hop.destination, hop.rx, str(hop.subcarrier), f"{hop.fraction:.0%}"] for hop in part.next_hops]
        show_table("Next hops", ["destination", "next hop", ">subcarrier", ">of its traffic"], hops)


def _turn_rows(node: str, part: Duties) -> Iterator[list[str]]:
    for turn in sorted(part.send + part.listen, key=lambda turn: (turn.start, turn.subcarrier)):
        role = ["send", turn.rx] if turn.tx == node else ["listen", turn.tx]
        yield [_when(turn), str(turn.subcarrier), *role, *_how(turn)]


_HOW = (">dBm", ">SINR dB", "MCS", ">b/s/Hz")


def _how(sent: Transmission) -> list[str]:
    sinr_db = "" if sent.sinr_db is None else f"{sent.sinr_db:z.1f}"
    rate = "" if sent.rate is None else f"{sent.rate:#.3g}"
    return [f"{10 * math.log10(sent.power_mw):z.1f}", sinr_db, sent.mcs or "", rate]


def _when_title(frame: FrameTiming | None) -> str:
    return ">slots" if frame and frame.slots else ">time"


def _when(stretch: Slot | Turn) -> str:
    first, count = stretch.first_slot, stretch.slot_count
    if first is None or count is None:
        return f"{stretch.start:.2%} to {stretch.start + stretch.share:.2%}"
    return str(first) if count == 1 else f"{first}-{first + count - 1}"


def _covered(turns: Sequence[Turn]) -> float:
    """The part of the frame in which at least one of the turns is on."""
    covered = until = 0.0
    for turn in sorted(turns, key=lambda turn: turn.start):
        end = max(until, turn.start + turn.share)
        covered, until = covered + end - max(until, turn.start), end
    return covered


def _queue_text(queue: Queue | None) -> str:
    if queue is None:
        return ""
    return (
        f"{queue.backlog:.3g} b/s/Hz x slots"
        if queue.bits is None
        else f"{math.ceil(round(queue.bits / 8, 6)):,} bytes"
    )
