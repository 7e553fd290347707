"""The solver process. It warms up, then turns each job's inputs into a result, through records on stdin and stdout."""

import os
import sys
from typing import BinaryIO

from crosslayer.controller.processes.children import follow_parent, settle
from crosslayer.controller.state.records import Record
from crosslayer.controller.working import pipe
from crosslayer.controller.working.results import result_of
from crosslayer.design.warmup import kernels_are_cached, warm_up


def _answer(replies: BinaryIO, record: Record) -> None:
    replies.write(pipe.encode(record))
    replies.flush()


def main(threads: int) -> None:
    follow_parent()
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must stay out of the replies.
    _answer(replies, {} if kernels_are_cached() else {"must_compile": "yes"})
    if pipe.read(requests) is not None:
        warm_up()
        settle()
        _answer(replies, {})
    while (inputs := pipe.read(requests)) is not None:
        _answer(replies, result_of(inputs, threads))


if __name__ == "__main__":
    main(threads=int(sys.argv[1]))
