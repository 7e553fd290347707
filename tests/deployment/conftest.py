"""Faults of real deployments. These tests need root, nginx, Chromium and Redis 7, so `.ci/faults` runs them."""

import shutil

import pytest

from tests.service.conftest import cluster  # noqa: F401


@pytest.fixture(scope="session")
def redis_7():
    """The system's own server. It words its refusals differently from the embedded one, and it has TLS."""
    program = shutil.which("redis-server")
    assert program, "This needs redis-server on PATH. Install it, for example with: apt-get install redis-server"
    return program
