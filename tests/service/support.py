"""What the service's tests share, apart from fixtures."""

import json
from functools import cache

from prometheus_client.parser import text_string_to_metric_families

from benchmarks.cluster import eventually, network_of, reports_of
from crosslayer import Options
from crosslayer.channels.model import random_problem
from crosslayer.channels.paper import example1

TOKEN = "operator-token-of-the-tests"
WAIT = 120
"""Only ever reached by a test that fails."""

EXAMPLE = example1()
REPORTS = reports_of(EXAMPLE)


def example_network(**fields):
    """Its deadline never fires, unless a test sets one."""
    return network_of(EXAMPLE, **{"report_deadline_s": 600} | fields)


@cache
def slow_problem(seconds):
    """One that uses all of its time limit."""
    options = Options(time_limit_s=seconds, tolerance=1e-8, starts=1000, max_concurrent_links=6)
    return random_problem(30, 24, 20, demands=10, options=options)


def send(client, network, interval, reports=REPORTS):
    return [client.report(network, interval, report) for report in reports]


def run_interval(client, network, interval, reports=REPORTS):
    send(client, network, interval, reports)
    return client.get_interval(network, interval, wait=WAIT)


def start_solve(client, problem):
    """Its id, once a worker has it in hand."""
    solve = client.submit_solve(problem).id
    eventually(lambda: client.get_solve(solve).status == "running")
    return solve


def events_until(client, network, done, last_event_id="0"):
    events = []
    for event in client.events(network, last_event_id=last_event_id):
        events.append(event)
        if done(event):
            return events
    raise AssertionError("The stream has no end")


def refusal(response, status):
    """The problem document, checked for its form."""
    assert response.status_code == status, response.text
    assert response.headers["Content-Type"] == "application/problem+json"
    document = json.loads(response.text)
    assert document["status"] == status and document["title"] and document["detail"]
    return document


def metrics(http):
    """By name and label values, such as `jobs_total solve failed`."""
    return {
        " ".join([sample.name.removeprefix("crosslayer_"), *sample.labels.values()]): sample.value
        for family in text_string_to_metric_families(http.get("/metrics").text)
        for sample in family.samples
    }
