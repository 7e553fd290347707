"""How a worker and its solver process pass records over a pipe: a length, then the pickled record."""

import asyncio
import pickle
from typing import BinaryIO, cast

from crosslayer.controller.state.records import Record

_HEADER = 8


def encode(record: Record) -> bytes:
    body = pickle.dumps(record)
    return len(body).to_bytes(_HEADER) + body


def read(pipe: BinaryIO) -> Record | None:
    """None once the pipe has closed."""
    header = pipe.read(_HEADER)
    return cast(Record, pickle.loads(pipe.read(int.from_bytes(header)))) if header else None


async def receive(pipe: asyncio.StreamReader) -> Record:
    """Raises `EOFError` once the pipe has closed."""
    return cast(Record, pickle.loads(await pipe.readexactly(int.from_bytes(await pipe.readexactly(_HEADER)))))
