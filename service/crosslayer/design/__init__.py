"""The numerics and the verifier: no I/O, no Redis, no HTTP."""
