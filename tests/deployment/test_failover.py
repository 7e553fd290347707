"""A real primary and its replica change places, while the controller's connections stay with the former primary."""

import signal
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

import pytest

from benchmarks.cluster import free_port
from benchmarks.external_redis import Server
from crosslayer import verify
from crosslayer_client import Client
from tests.deployment.support import cause_in, http_of, put
from tests.service.support import EXAMPLE, REPORTS, WAIT, example_network, metrics, run_interval, send

PROMISED_S = 10
"""The manual's promise, and no measure of speed: a process that keeps its old connections never recovers."""


class Forward(BaseRequestHandler):
    """Joins each new connection to the port that the server's `target` names just then."""

    def handle(self):
        with socket.create_connection(("127.0.0.1", self.server.target)) as redis:
            threading.Thread(target=self.copy, args=[redis, self.request], daemon=True).start()
            self.copy(self.request, redis)

    @staticmethod
    def copy(source, sink):
        with suppress(OSError):
            while chunk := source.recv(2**16):
                sink.sendall(chunk)


@pytest.fixture
def balancer():
    with ThreadingTCPServer(("127.0.0.1", 0), Forward, bind_and_activate=False) as server:
        server.daemon_threads, server.request_queue_size = True, 128
        server.server_bind()
        server.server_activate()
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        yield server
        server.shutdown()


def check_recovery(cluster, fail, move_the_address):
    """Starts a controller, and leaves an interval, a held request and many connections open across the failover."""
    cluster.start_worker()
    url = cluster.url_of(cluster.start_api(), workers=1)
    with Client(url, retry_s=WAIT) as client, http_of(url) as http, ThreadPoolExecutor(32) as pool:
        client.put_network("lab", example_network())
        assert run_interval(client, "lab", 1).status == "succeeded"
        send(client, "lab", 2, REPORTS[:3])
        assert all(response.is_success for response in pool.map(lambda n: put(http, f"before-{n}"), range(64)))
        held = pool.submit(client.get_interval, "lab", 2, wait=WAIT)

        fail()
        assert cause_in(put(http, "during")) and cause_in(http.get("/readyz"))
        move_the_address()
        moved = time.monotonic()
        send(client, "lab", 2, REPORTS[3:])
        assert verify(EXAMPLE, held.result().plan) == []
        assert verify(EXAMPLE, client.solve(EXAMPLE, wait=PROMISED_S)) == []
        recovery_s = time.monotonic() - moved
        print(f"Recovered in {recovery_s:.1f} s")
        assert recovery_s < PROMISED_S

        time.sleep(max(0, 4 - recovery_s))  # A connection that was idle all along must be renewed by then too.
        assert all(response.is_success for response in pool.map(lambda n: put(http, f"after-{n}"), range(64)))
        assert metrics(http)["lost_attempts_total"] == 0
    assert "traceback" not in cluster.log.read_text()


@pytest.mark.parametrize("fate", ["follows the new primary", "is cut off"])
def test_the_former_primary_stays_up_as_a_replica(cluster, fate):
    old, new = (Server(cluster, cluster.folder / name) for name in ("old", "new"))
    old.take_the_address()
    new.follow(old)
    with socket.socket() as nobody:
        nobody.bind(("127.0.0.1", 0))

        def fail():
            old.hand_over(new)
            if fate == "is cut off":  # Its readers then see old data, and its subscribers hear nothing.
                old.tell("REPLICAOF", *nobody.getsockname())

        check_recovery(cluster, fail, new.take_the_address)


def test_the_former_primary_falls_silent_behind_tls(cluster, redis_7, balancer):
    key, certificate = cluster.folder / "key", cluster.folder / "certificate"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext"
    files = ["-keyout", key, "-out", certificate]
    subprocess.run(["openssl", *request.split(), "subjectAltName=IP:127.0.0.1", *files], check=True)
    tls = ["--tls-cert-file", certificate, "--tls-key-file", key, "--tls-auth-clients", "no", "--tls-port"]
    ports = [free_port(), free_port()]
    old, new = (Server(cluster, cluster.folder / str(port), redis_7, [*tls, str(port)]) for port in ports)
    new.follow(old)
    balancer.target = ports[0]
    cluster.redis_url = f"rediss://127.0.0.1:{balancer.server_address[1]}?ssl_ca_certs={certificate}"

    def fail():
        written = old.tell("INFO")["master_repl_offset"]
        old.process.send_signal(signal.SIGSTOP)
        while new.tell("INFO")["master_repl_offset"] < written:
            time.sleep(0.01)
        new.tell("REPLICAOF", "NO", "ONE")

    check_recovery(cluster, fail, lambda: setattr(balancer, "target", ports[1]))
