"""Simulated nodes that use a controller as real ones would, and the air between them."""

from crosslayer_client.simulator._packets import Packets
from crosslayer_client.simulator._queues import PacketCounts
from crosslayer_client.simulator._rounds import Round
from crosslayer_client.simulator._run import simulate

__all__ = ["PacketCounts", "Packets", "Round", "simulate"]
