"""Builds the ns-3 program, gives it a controller, tunes the baseline and shows the results. See docs/ns3.md."""
