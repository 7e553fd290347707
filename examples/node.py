"""One node in plain httpx: python node.py NETWORK NODE INTERVAL. Its radio is stood in for by example1.json."""

import json
import os
import sys
from pathlib import Path

import httpx

network, me, interval = sys.argv[1:]
url = os.environ.get("CROSSLAYER_URL", "http://127.0.0.1:8000")
headers = {"Authorization": f"Bearer {token}"} if (token := os.environ.get("CROSSLAYER_TOKEN")) else {}
world = json.loads(Path(__file__).with_name("example1.json").read_text())
heard = {gain["tx"]: gain["values"] for gain in world["gains"] if gain["rx"] == me}

with httpx.Client(base_url=f"{url}/v1/networks/{network}/intervals/{interval}", headers=headers, timeout=70) as http:
    prompt = http.get("prompt", params={"wait": 60}).raise_for_status().json()
    report = {
        "node": me,
        "gains": [{"tx": p["node"], "values": heard[p["node"]]} for p in prompt["pilots"] if p["node"] in heard],
        "demands": [{"destination": d["destination"]} for d in world["demands"] if d["source"] == me],
    }
    http.post("reports", json=report).raise_for_status()
    part = http.get(f"nodes/{me}", params={"wait": 60}).raise_for_status().json()

if part["status"] != "succeeded":
    sys.exit(f"Node {me} has no plan: {part['error'] or part['status']}")
for turn in part["send"]:
    print("{tx} sends to {rx} on subcarrier {subcarrier} for {share:.0%} at {power_mw:.2f} mW".format(**turn))
