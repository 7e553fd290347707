"""A long run of mixed traffic through kills, faults and an upgrade: `python -m benchmarks.soak`."""
