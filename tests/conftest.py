"""Compiles the kernels once, before any test or test process needs them, and makes property tests repeatable."""

from hypothesis import HealthCheck, settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


def pytest_configure(config):
    if not hasattr(config, "workerinput") and not config.option.help:
        from crosslayer.design.warmup import kernels_are_cached, warm_up

        if not kernels_are_cached():
            print("Compiling the solver's kernels, once.", flush=True)
            warm_up()
