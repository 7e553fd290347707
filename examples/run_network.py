"""The operator: register Example 1 with a running controller, open an interval, and start each node.py."""

import subprocess
import sys
from pathlib import Path

from crosslayer.channels import read_problem
from crosslayer_client import Client, Network

here = Path(__file__).parent
nodes = read_problem(here / "example1.json").nodes

with Client() as client:
    client.put_network("example1", Network(nodes=nodes, subcarriers=2, gain_unit="normalized_db", report_deadline_s=30))
    number = client.open_interval("example1").interval
    radios = [subprocess.Popen([sys.executable, here / "node.py", "example1", node.id, str(number)]) for node in nodes]
    if failed := sum(radio.wait() != 0 for radio in radios):
        sys.exit(f"{failed} of the nodes failed.")
    interval = client.get_interval("example1", number)
    print(f"Interval {number}: {interval.objective:.2f} b/s/Hz")
