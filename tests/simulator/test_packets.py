"""Packets on frames written by hand: a → b → c, at two packets a slot."""

import math
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crosslayer import InputError, Problem
from crosslayer.margins import MarginLearner
from crosslayer.schema.interval import Interval
from crosslayer.schema.network import Network
from crosslayer.schema.part import NodePart, split_plan
from crosslayer_client.simulator import PacketCounts, Packets
from crosslayer_client.simulator._air import Air
from crosslayer_client.simulator._packets import PacketNetwork
from crosslayer_client.simulator._rounds import Playout
from crosslayer_client.simulator._signalling import Signalled
from crosslayer_client.simulator._truths import Truth
from tests.frames import line, line_plan

PAIR = ("a", "c")
FADED = 14.9
"""An SNR in dB just under what the plans' MCS needs."""


def channel(frame=None, **links):
    """`line`, with other gains in dB on both subcarriers: `bc=[20, 10]`."""
    links = {"ab": [20, 20], "bc": [20, 20], **links}
    gains = [{"tx": tx, "rx": rx, "values": values} for (tx, rx), values in links.items()]
    return Problem(**vars(line(frame)) | {"gains": gains})


def play(*intervals, frame=None, period_s=None, **packets):
    """The counts of each (plan, channel) in turn."""
    network = PacketNetwork(line(frame), Packets(**packets), period_s)
    return [network.play(split_plan(plan), Air(truth))[PAIR] for plan, truth in intervals]


def test_a_frame_on_its_own_channel_keeps_its_promises():
    plan, network = line_plan(), PacketNetwork(line(), Packets())
    counts = network.play(split_plan(plan), Air(line()))[PAIR]
    assert network.rate(counts.delivered) == pytest.approx(plan.rates[0].rate)
    assert (counts.offered, counts.delivered, counts.loss) == (40, 40, 0)
    assert counts.mean_delay_slots == counts.worst_delay_slots == plan.rates[0].delay_slots
    assert counts.mean_wait_slots == 0.5


def test_hops_in_the_wrong_order_wait_for_the_next_frame():
    [counts] = play((line_plan(("ab", 1, 1, 1), ("bc", 2, 0, 1)), line()))
    assert (counts.offered, counts.delivered, counts.lost, counts.worst_delay_slots) == (20, 18, 0, 4)


def test_a_packet_cannot_take_two_hops_in_one_slot():
    [counts] = play((line_plan(("ab", 1, 0, 1), ("bc", 2, 0, 1)), line()))
    assert counts.mean_delay_slots == 5


@pytest.mark.parametrize(
    ("truth", "delivered"),
    [
        (channel(ab=[15.1, 0]), 40),  # The margin is the plan's caution, and no part of the air.
        (channel(ab=[FADED, 20]), 0),
        (channel({"min_snr_db": 16}, ab=[15.1, 0]), 0),
        (channel(bc=[None, None]), 0),
    ],
)
def test_a_packet_is_decoded_only_at_its_thresholds(truth, delivered):
    assert play((line_plan(), truth))[0].delivered == delivered


@pytest.mark.parametrize(("interference_db", "loss"), [(3, 0), (4, 0.5)])
def test_interference_counts_and_the_learner_sees_the_same_loss(interference_db, loss):
    plan, truth = line_plan(("ab", 1, 0, 2), ("bc", 1, 0, 2)), channel(ac=[interference_db, None])
    plan.schedule[0].transmissions += plan.schedule.pop().transmissions
    learner = MarginLearner(0.05)
    learner.add_margins(line())
    learner.record_plan(plan)
    learner.add_margins(truth)
    assert Air(truth).link_loss(split_plan(plan)) == learner.measured_loss == loss


def test_shannons_rate_needs_its_own_sinr():
    enough_db, frame = 10 * math.log10(2**2 - 1), {"mcs": None, "slots": None, "slot_s": None}
    good, bad = ((line_plan(), channel(frame, ab=[enough_db + change, 0])) for change in (0, -0.01))
    assert play(good, frame=frame)[0].loss == 0
    assert play(bad, frame=frame)[0].loss == 1


def test_retries_carry_packets_over_a_short_fade():
    intervals = [(line_plan(), channel(ab=[FADED, 20])), *[(line_plan(), line())] * 3]
    patient, hasty = (sum(play(*intervals, frames_per_interval=1, retries=n), PacketCounts()) for n in (3, 0))
    assert (patient.lost, hasty.undecoded) == (0, 4)
    assert patient.worst_delay_slots > hasty.worst_delay_slots == 3


def test_a_full_queue_drops_packets():
    needed = int(line_plan().queues[0].backlog)
    roomy, tight = (play((line_plan(), line()), queue_packets=size)[0] for size in (needed, needed - 1))
    assert (roomy.overflowed, tight.overflowed, tight.delivered) == (0, 10, 30)


def test_a_new_plan_drops_what_it_leaves_without_a_route():
    idle = line_plan().model_copy(update={"schedule": [], "flows": [], "rates": []})
    first, second = play((line_plan(("ab", 1, 1, 1), ("bc", 2, 0, 1)), line()), (idle, line()))
    assert second.unrouted == first.offered - first.delivered == 2


def test_a_packets_size_changes_the_count_and_not_the_rate():
    network = PacketNetwork(line(), Packets(packet_bytes=125))
    counts = network.play(split_plan(line_plan()), Air(line()))[PAIR]
    assert (counts.delivered, network.rate(counts.delivered)) == (400, pytest.approx(1))


def test_a_clock_says_how_many_frames_fit():
    assert play((line_plan(), line()), period_s=0.2)[0].delivered == 5 * 4


turns = st.tuples(st.integers(1, 2), st.integers(0, 2), st.integers(1, 2))


@settings(max_examples=30)
@given(st.lists(st.tuples(turns, turns, st.booleans(), st.booleans()), min_size=1, max_size=4), st.data())
def test_every_packet_is_accounted_for(steps, data):
    intervals = [
        (
            line_plan(("ab", *ab), ("bc", *bc)),
            channel(ab=[FADED if ab_fades else 20] * 2, bc=[FADED if bc_fades else 20] * 2),
        )
        for ab, bc, ab_fades, bc_fades in steps
    ]
    idle = line_plan().model_copy(update={"schedule": [], "flows": []})
    idle.rates[0].rate = 0
    sizes = {"retries": st.integers(0, 3), "queue_packets": st.integers(1, 9), "packet_bytes": st.integers(100, 4000)}
    total = sum(play(*intervals, (idle, line()), **data.draw(st.fixed_dictionaries(sizes))), PacketCounts())
    assert total.offered == total.delivered + total.lost > 0


@pytest.mark.parametrize("setting", [{"retries": -1}, {"queue_packets": 0}, {"frames_per_interval": 1.5}])
def test_a_bad_setting_is_refused_by_name(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        Packets(**setting)


def test_a_size_in_bytes_needs_a_slots_length():
    with pytest.raises(InputError, match="packet_bytes needs"):
        PacketNetwork(line({"slot_s": None}), Packets(packet_bytes=100))


def signalled(number, *, planned=True, starts_after=1, starts_in_s=0.5):
    """An interval of a clock whose period is 1 s."""
    opened = datetime(2030, 1, 1, tzinfo=UTC) + timedelta(seconds=number)
    plan = line_plan() if planned else None
    timing = {"starts_at": opened + timedelta(seconds=starts_after), "late": starts_after > 1}
    shared = {"network": "n", "interval": number, "status": "succeeded" if planned else "failed", **timing}
    interval = Interval.model_construct(**shared, opened_at=opened, plan=plan)
    duties = split_plan(plan) if plan else {}
    parts = {id: NodePart.model_construct(**shared, **vars(own), starts_in_s=starts_in_s) for id, own in duties.items()}
    return Signalled(interval, parts, Truth(line(), line()), 0.0)


def test_on_a_clock_the_last_plan_holds_until_another_starts():
    setup = {name: value for name, value in vars(line()).items() if name not in ("gains", "demands")}
    playout = Playout(Network(**setup, period_s=1, report_deadline_s=0.3), 1, Packets())
    intervals = [
        signalled(1, starts_after=2),
        signalled(2, planned=False),
        signalled(3, starts_after=3),
        signalled(4, starts_in_s=-0.1),
        signalled(5, planned=False),
        signalled(6),
    ]
    rounds = [playout.play(interval) for interval in intervals]
    assert [done.sent_plan for done in rounds] == [None, 1, 1, 1, 4, 6]
    assert [done.late_parts for done in rounds] == [3, 0, 3, 3, 0, 0]
    assert [done.delivered[PAIR] for done in rounds] == pytest.approx([0, 1, 1, 1, 1, 1])
