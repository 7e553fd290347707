"""Clients of a Crosslayer controller."""
