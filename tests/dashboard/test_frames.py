"""Frames, the clock and learnt margins."""

import math
import re
import time
from datetime import datetime

import pytest
from playwright.sync_api import expect

from benchmarks.cluster import network_of, reports_of
from tests.dashboard.support import boxes, centre, choose, headline, planned, table_rows
from tests.frames import line

ONE_RADIO = line(node={"radios": 1, "power_levels_dbm": [0]})
"""Each hop gets two of the four slots, at the rate called fast."""


def test_a_frame_is_drawn_in_slots_with_its_delay_queue_and_margins(page, client, show, name):
    done = planned(
        client, name, ONE_RADIO.with_radio(mcs=[{"min_sinr_db": 4, "rate": 2, "name": "fast"}]), target_loss=0.05
    )
    plan = done.plan
    show()
    expect(page.locator("#design")).to_contain_text("4 slots of 10.0 ms")
    expect(headline(page, "Worst delay")).to_have_text(f"{10 * plan.rates[0].delay_slots:.1f} ms")
    expect(headline(page, "Largest queue")).to_have_text(f"{plan.queues[0].bits / 8000:.2f} kB")
    expect(page.locator("#clock")).to_be_hidden()
    expect(page.locator("#schedule .axis text")).to_have_text(["subcarrier", *"0123", *"12"])
    expect(page.locator("#schedule .slot").first).to_contain_text(re.compile(r"0\.0 dBm.*fast"))

    choose(page, "schedule", "Nodes")
    rows = dict(zip("abc", boxes(page, "#schedule rect.idle"), strict=True))
    for kind, end in (("sends", "tx"), ("listens", "rx")):
        turns = sorted((getattr(slot.transmissions[0], end), slot.first_slot) for slot in plan.schedule)
        for (node, first), box in zip(turns, boxes(page, f"#schedule .turn.{kind} rect"), strict=True):
            expected = rows[node]["x"] + first / 4 * rows[node]["width"], centre(rows[node]).imag
            assert (box["x"], centre(box).imag) == pytest.approx(expected, abs=2)
    in_time = sorted(plan.schedule, key=lambda slot: slot.start)
    assert [row[1:3] for row in table_rows(page, "schedule")] == [
        [str(s.first_slot), str(s.slot_count)] for s in in_time
    ]
    assert table_rows(page, "routes")[-1][0] == "b"

    learnt = {f"{link.tx} → {link.rx}": 3 + link.margin_db for link in done.margins}
    shown = zip(*(page.locator(f"#margins li {part}").all_text_contents() for part in ("b", ".number")), strict=True)
    assert {link: float(db) for link, db in shown} == pytest.approx(learnt, abs=0.051)
    assert len(learnt) == 2


def test_the_countdown_follows_the_controllers_clock_and_late_plans_are_counted(page, client, show, name):
    client.put_network(name, network_of(ONE_RADIO, period_s=600, report_deadline_s=300))
    for report in reports_of(ONE_RADIO):
        if report.demands:
            report.demands[0].min_rate = 4
        client.report(name, 1, report)
    starts_at = client.get_interval(name, 1, wait=120).starts_at
    page.clock.set_system_time(datetime(2001, 1, 1))
    show()
    countdown = headline(page, "Next start")
    expect(page.locator("#clock")).to_contain_text("none holds, 1 is ready")
    expect(countdown).to_have_text(re.compile(r"^in \d+ s$"))
    assert math.isclose(float(countdown.inner_text().split()[1]), starts_at.timestamp() - time.time(), abs_tol=20)
    expect(headline(page, "Late plans")).to_have_text("0")
    expect(headline(page, "Minimum rates")).to_have_text("25%")
    expect(page.locator("#margins")).to_be_hidden()

    def late(route):
        answer = route.fetch().json()
        route.fulfill(json=answer | {"intervals": [summary | {"late": True} for summary in answer["intervals"]]})

    page.route(re.compile(r"/intervals\?"), late)
    page.reload()
    expect(headline(page, "Late plans")).to_have_text("1")
    expect(page.locator("#history .time.late")).to_have_count(1)
    page.clock.set_system_time(datetime(2001, 1, 2))
    expect(page.locator("#clock")).to_contain_text("plan 1 holds")
