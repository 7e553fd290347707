"""A real nginx before a controller, set up as the manual says, for the soak and the tests."""

import os
import re
import shutil
import socket
from collections.abc import Iterable
from pathlib import Path

from benchmarks.cluster import Cluster, eventually, free_port

MANUAL = Path(__file__).parents[1] / "docs/operations.md"
PREFIX = "/crosslayer"
"""The one in the manual."""


def manuals_location(url: str) -> str:
    """The manual's `location` block, aimed at this controller."""
    (block,) = re.findall(r"^```nginx\n(.*?)^```$", MANUAL.read_text(), re.MULTILINE | re.DOTALL)
    return str(block).replace("http://127.0.0.1:8000", url)


def start_nginx(cluster: Cluster, locations: Iterable[str]) -> str:
    """Returns its URL, once it listens."""
    program = shutil.which("nginx", path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
    if not program:
        raise RuntimeError("This needs nginx. Install it, for example with: apt-get install nginx-light")
    port, folder = free_port(), cluster.folder / "nginx"
    folder.mkdir()
    buffers = [f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")]
    server = ["server {", f"listen 127.0.0.1:{port};", *locations, "}"]
    lines = ["daemon off; master_process off; pid pid; events {}", "http {", "access_log off;", *buffers, *server, "}"]
    if os.geteuid() == 0:  # It would give its folders to another user, and a user namespace has none.
        lines.insert(0, "user root;")
    (folder / "conf").write_text("\n".join(lines))
    nginx = cluster.start([program, "-p", str(folder), "-c", "conf", "-e", "log"])

    def listens() -> bool:
        if nginx.poll() is not None:
            raise RuntimeError((folder / "log").read_text())
        with socket.socket() as caller:
            return caller.connect_ex(("127.0.0.1", port)) == 0

    eventually(listens)
    return f"http://127.0.0.1:{port}"
