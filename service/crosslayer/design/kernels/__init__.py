"""The inner loops, compiled by numba. Rates are in nats, and a power is a multiple of its node's budget."""
