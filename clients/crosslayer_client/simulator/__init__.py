"""Simulated nodes that use a controller as real ones would, and the air between them."""

from crosslayer_client.simulator._run import Round, simulate

__all__ = ["Round", "simulate"]
