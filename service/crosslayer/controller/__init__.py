"""Intervals, their store, the queue and the worker: the only package that knows Redis."""
