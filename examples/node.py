"""One node in plain httpx: python node.py NETWORK NODE [INTERVAL]. Its radio is stood in for by example1.json.

Without an interval it takes part in every one until it is stopped. It needs no counter and no clock for that.
"""

import json
import os
import sys
import time
from pathlib import Path
from typing import Any

import httpx

network, me, *only = sys.argv[1:]
url = os.environ.get("CROSSLAYER_URL", "http://127.0.0.1:8000")
headers = {"Authorization": f"Bearer {token}"} if (token := os.environ.get("CROSSLAYER_TOKEN")) else {}
http = httpx.Client(base_url=f"{url}/v1/networks/{network}/intervals", headers=headers, timeout=70)
world = json.loads(Path(__file__).with_name("example1.json").read_text())
heard = {gain["tx"]: gain["values"] for gain in world["gains"] if gain["rx"] == me}


def take_part(interval: str) -> Any:
    """Wait for the prompt, report what was heard of the pilots, and return this node's part of the plan."""
    prompt = http.get(f"{interval}/prompt", params={"wait": 60}).raise_for_status().json()
    report = {
        "node": me,
        "gains": [{"tx": p["node"], "values": heard[p["node"]]} for p in prompt["pilots"] if p["node"] in heard],
        "demands": [{"destination": d["destination"]} for d in world["demands"] if d["source"] == me],
    }
    receipt = http.post(f"{prompt['interval']}/reports", json=report)
    if receipt.status_code != 409:  # A node that missed the deadline may still have turns in the plan.
        receipt.raise_for_status()
    return http.get(f"{prompt['interval']}/nodes/{me}", params={"wait": 60}).raise_for_status().json()


def load(part: Any) -> None:
    """A real node sets a timer for `starts_in_s` and returns at once, so that it does not miss the next prompt."""
    when = "now" if part["starts_in_s"] is None else f"in {part['starts_in_s']:.2f} s"
    print(f"{me} changes to the plan of interval {part['interval']} {when}", flush=True)
    for turn in part["send"]:
        print("{tx} sends to {rx} on subcarrier {subcarrier} for {share:.0%} at {power_mw:.2f} mW".format(**turn))


if only:
    part = take_part(only[0])
    if part["status"] != "succeeded":
        sys.exit(f"Node {me} has no plan: {part['error'] or part['status']}")
    load(part)

which = "next"
while not only:
    try:
        part = take_part(which)
    except httpx.TransportError:  # The last plan holds while the controller is away.
        time.sleep(1)
    except httpx.HTTPStatusError as error:
        if error.response.status_code < 500 and "Retry-After" not in error.response.headers:
            sys.exit(error.response.text)
        time.sleep(0 if error.response.status_code == 404 else 1)  # A 404 says that the wait ran out.
    else:
        if part["status"] == "succeeded":
            load(part)
        # After a part that came late, the next interval is open already.
        came_late = part["late"] or (part["starts_in_s"] or 0) < 0
        which = "latest" if came_late and which == "next" else "next"
