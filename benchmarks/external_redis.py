"""A Redis as an operator runs it, and what can befall it, for the soak and the tests.

Its address is a symbolic link to a server's socket. Like a name in the DNS, it can be made to lead to another server,
and connections that are already open stay where they were.
"""

import signal
import socket
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from redis import Redis

from benchmarks.cluster import Cluster, eventually, free_port, redis_answers
from crosslayer.controller.state.embedded import server_binary

_OPTIONS = {
    "bind": "127.0.0.1",
    "appendonly": "yes",
    "appendfsync": "no",
    "save": "",
    "logfile": "/dev/null",
    "repl-diskless-sync-delay": "0",
}


class Server:
    """One Redis process. It takes replicas on a port of the loopback address."""

    def __init__(self, cluster: Cluster, folder: Path, program: str | None = None, flags: Sequence[str] = ()) -> None:
        folder.mkdir(exist_ok=True)
        self.folder, self.port = folder, free_port()
        self.socket = cluster.folder / f"redis-{self.port}"
        options = {**_OPTIONS, "dir": str(folder), "port": str(self.port), "unixsocket": str(self.socket)}
        words = [word for name, value in options.items() for word in (f"--{name}", value)]
        self._cluster, self._command = cluster, [program or server_binary(), *words, *flags]
        self.start()

    def start(self) -> None:
        self.process = self._cluster.start(self._command)
        eventually(lambda: redis_answers(f"unix://{self.socket}"))

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def tell(self, *command: str | int) -> Any:
        with Redis.from_url(f"unix://{self.socket}", decode_responses=True) as redis:
            return redis.execute_command(*command)

    def follow(self, primary: "Server") -> None:
        """Returns once it is a replica with all the data in its own log."""

        def in_step() -> bool:
            state = self.tell("INFO")
            busy = state["aof_rewrite_in_progress"] or state["aof_rewrite_scheduled"]
            online = primary.tell("INFO").get("slave0", {}).get("state") == "online"
            return bool(state["master_link_status"] == "up" and online and not busy)

        self.tell("REPLICAOF", "127.0.0.1", primary.port)
        eventually(in_step)

    def hand_over(self, replica: "Server") -> None:
        """Redis's own failover, which loses no write. This server stays up, as a replica of the other."""
        self.tell("FAILOVER", "TO", "127.0.0.1", replica.port)
        eventually(lambda: self.tell("INFO")["master_failover_state"] == "no-failover")
        assert (self.tell("INFO")["role"], replica.tell("INFO")["role"]) == ("slave", "master")

    def take_the_address(self) -> None:
        """The cluster's Redis URL leads here from now on."""
        link = self._cluster.folder / "new link"
        link.symlink_to(self.socket)
        link.replace(self._cluster.redis_url.removeprefix("unix://"))

    @contextmanager
    def configured(self, name: str, value: str | int, normal: str | int) -> Iterator[None]:
        self.tell("CONFIG", "SET", name, value)
        yield
        self.tell("CONFIG", "SET", name, normal)

    @contextmanager
    def out_of_memory(self) -> Iterator[None]:
        with self.configured("maxmemory", 1, normal=0):
            yield

    @contextmanager
    def read_only(self) -> Iterator[None]:
        """A replica of a primary that never answers, so that it keeps its data."""
        with socket.socket() as nobody:
            nobody.bind(("127.0.0.1", 0))
            self.tell("REPLICAOF", *nobody.getsockname())
            yield
            self.tell("REPLICAOF", "NO", "ONE")

    @contextmanager
    def without_channels(self) -> Iterator[None]:
        self.tell("ACL", "SETUSER", "default", "resetchannels")
        yield
        self.tell("ACL", "SETUSER", "default", "allchannels")

    @contextmanager
    def frozen(self) -> Iterator[None]:
        self.process.send_signal(signal.SIGSTOP)
        yield
        self.process.send_signal(signal.SIGCONT)
