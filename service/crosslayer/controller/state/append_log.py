"""Checks the embedded Redis's append-only log before it starts, and repairs what a power cut leaves at its end.

The log is a series of records, each a command or a transaction, in one or more files. Damage that no whole record
follows is a write that was cut short. Other damage has destroyed accepted work, so a person must decide what to do.
Redis alone would refuse the first kind, and would load some of the second kind without a word.
"""

import logging
import os
import re
import shlex
import shutil
import subprocess
from datetime import UTC, datetime
from pathlib import Path

from crosslayer.schema.errors import CrosslayerError

RESTORE = "put a backup in place of the data directory"

_HOLE = bytes(64)
"""No record holds this many zeros in a row. Redis cannot notice them inside a value, where they break no framing."""
_COMMAND = re.compile(rb"\*\d+\s+\$\d+\s+([A-Za-z]+)\s")
"""The start of a command, with any line ends. A log that was copied as text must not pass for one unfinished write."""
_log = logging.getLogger(__name__)


def logs_in(folder: Path) -> list[Path]:
    """The files of the log, oldest first. They follow a snapshot, which has a checksum that Redis checks itself."""
    directory = folder / "appendonlydir"
    try:
        manifest = (directory / "appendonly.aof.manifest").read_text(errors="replace")
    except FileNotFoundError:
        return []
    return [directory / name for name in re.findall(r"^file ([\w.]+) seq \d+ type i\b", manifest, re.MULTILINE)]


def mend_logs(folder: Path, server_binary: str) -> None:
    """Raises `CrosslayerError`, having changed nothing, if the damage is not at the end."""
    try:
        cuts: dict[Path, int] = {}
        for path in logs_in(folder):
            content = path.read_bytes()
            if cuts and content.strip(b"\0"):
                raise _refusal(folder, *next(iter(cuts.items())))
            if (sound := _sound_length(folder, path, content, server_binary)) < len(content):
                cuts[path] = sound
        for path, length in cuts.items():
            _cut(folder, path, length)
    except OSError as error:
        raise CrosslayerError(
            f"The embedded Redis could not open {folder}, as its log could not be checked and repaired: {error}. "
            f"If the disk is full, make room. If a file is missing or cannot be read, {RESTORE}."
        ) from None


def _sound_length(folder: Path, path: Path, content: bytes, server_binary: str) -> int:
    """How many bytes at the start of a file are whole records. Refuses a file in which more records follow damage."""
    written = content.rstrip(b"\0")
    if not written:
        return 0
    # Under this name, the server's binary only checks a file.
    check = subprocess.run(["valkey-check-aof", str(path)], executable=server_binary, capture_output=True)
    found = re.search(rb"ok_up_to=(\d+)", check.stdout)
    if not found:
        raise _refusal(folder, path, None)
    sound, hole = int(found[1]), written.find(_HOLE)
    if 0 <= hole < sound:
        raise _refusal(folder, path, hole)
    if not _is_one_unfinished_record(written[sound:]):
        raise _refusal(folder, path, sound)
    return sound


def _is_one_unfinished_record(rest: bytes) -> bool:
    later_commands = {command.upper() for command in _COMMAND.findall(rest, 1)}
    first = _COMMAND.match(rest)
    if first and first[1].upper() == b"MULTI":
        return not later_commands & {b"MULTI", b"EXEC"}
    return not later_commands


def _cut(folder: Path, path: Path, length: int) -> None:
    copy = folder / "damaged" / f"{path.name}.{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}"
    copy.parent.mkdir(exist_ok=True)
    try:
        shutil.copyfile(path, copy)
    except OSError:
        copy.unlink(missing_ok=True)
        raise
    with copy.open("rb") as kept, path.open("r+b") as log:
        os.fsync(kept.fileno())
        log.truncate(length)
        os.fsync(log.fileno())
    _log.warning(
        "Redis's log ended in an unfinished write, as a power cut leaves. That was cut off, and a copy was kept",
        extra={"file": str(path), "bytes_removed": copy.stat().st_size - length, "copy": str(copy)},
    )


def _refusal(folder: Path, path: Path, place: int | None) -> CrosslayerError:
    logs = logs_in(folder)
    cuts = [(path, place or 0), *((later, 0) for later in logs[logs.index(path) + 1 :])]
    commands = " && ".join(f"truncate -s {length} {shlex.quote(str(file))}" for file, length in cuts)
    where = "" if place is None else f", near byte {place} of {path.stat().st_size}"
    return CrosslayerError(
        f"The embedded Redis's log {path} is damaged in the middle{where}. Nothing has been changed.\n"
        f"1. Copy {folder.parent} to a safe place, and check the disk.\n"
        f"2. If you have one, {RESTORE}.\n"
        f"3. Otherwise give up what was stored after the damage: {commands}\n"
        "4. Start `crosslayer serve` again."
    )
