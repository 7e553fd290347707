"""The check of the embedded Redis's log, on a log that a real server wrote."""

import random
import re
import shutil
import tarfile
from pathlib import Path

import pytest

from crosslayer.controller.state.append_log import logs_in, mend_logs
from crosslayer.controller.state.embedded import server_binary
from crosslayer.schema.errors import CrosslayerError


@pytest.fixture
def folder(tmp_path):
    with tarfile.open(Path(__file__).with_name("stored") / "format-1.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "data/redis"


@pytest.fixture
def log(folder):
    return logs_in(folder)[0]


def record_ends(content):
    """Where each command ends that is not inside a transaction, by a plain reading of the protocol."""
    ends, place, in_transaction = [0], 0, False

    def number():
        nonlocal place
        start, place = place, content.index(b"\r\n", place) + 2
        return int(content[start + 1 : place])

    while place < len(content):
        words = []
        for _ in range(number()):
            length = number()
            words.append(content[place : place + length])
            place += length + 2
        in_transaction = words[0] == b"MULTI" or (in_transaction and words[0] != b"EXEC")
        ends += [] if in_transaction else [place]
    return ends


def add_log(folder, content):
    """A second file, as while the log is being rewritten."""
    with (folder / "appendonlydir/appendonly.aof.manifest").open("a") as manifest:
        manifest.write("file appendonly.aof.2.incr.aof seq 2 type i\n")
    logs_in(folder)[1].write_bytes(content)
    return logs_in(folder)[1]


def test_a_sound_log_is_left_alone(folder, log):
    content = log.read_bytes()
    mend_logs(folder, server_binary())
    assert log.read_bytes() == content and not (folder / "damaged").exists()


def test_wherever_the_log_was_cut_short_every_whole_record_is_kept_and_so_is_a_copy(folder, log):
    content, chance = log.read_bytes(), random.Random(0)
    ends = record_ends(content)
    places = [0, 1, len(content), ends[9] - 1, ends[9] + 1, *chance.sample(range(len(content)), 30)]
    for place in places:
        tail = chance.choice([bytes(1), bytes(4096), b"\xff stale text of another file\r\n" + bytes(100)])
        log.write_bytes(damaged := content[:place] + tail)
        mend_logs(folder, server_binary())
        assert log.read_bytes() == content[: max(end for end in ends if end <= place)], place
        assert [copy.read_bytes() for copy in (folder / "damaged").iterdir()] == [damaged]
        shutil.rmtree(folder / "damaged")


def test_wherever_a_block_of_zeros_lies_in_the_middle_it_is_refused_with_steps_that_work(folder, log):
    content = log.read_bytes()
    ends, inside_a_value = record_ends(content), content.index(b'"schedule"')
    for place in [inside_a_value, *random.Random(0).sample(range(len(content) - 10_000), 20)]:
        log.write_bytes(damaged := content[:place] + bytes(128) + content[place + 128 :])
        with pytest.raises(CrosslayerError, match="damaged in the middle") as refusal:
            mend_logs(folder, server_binary())
        assert log.read_bytes() == damaged
        log.write_bytes(damaged[: int(re.search(r"truncate -s (\d+)", str(refusal.value))[1])])
        mend_logs(folder, server_binary())
        assert log.read_bytes() == content[: max(end for end in ends if end <= place)], place


@pytest.mark.parametrize(
    "change", [(b"$4\r\nHSET", b"$9999999\r\nHSET", 1), (b"\r\n", b"\n")], ids=["a wrong length", "copied as text"]
)
def test_other_damage_is_not_taken_for_the_end(folder, log, change):
    log.write_bytes(log.read_bytes().replace(*change))
    with pytest.raises(CrosslayerError, match="damaged in the middle"):
        mend_logs(folder, server_binary())


def test_the_end_of_an_earlier_file_is_the_middle_only_if_a_later_one_holds_something(folder, log):
    content = log.read_bytes()
    log.write_bytes(content + bytes(512))
    later = add_log(folder, content)
    with pytest.raises(CrosslayerError, match=rf"truncate -s {len(content)} .* && truncate -s 0 .*{later.name}"):
        mend_logs(folder, server_binary())
    later.write_bytes(bytes(512))
    mend_logs(folder, server_binary())
    assert (log.read_bytes(), later.read_bytes()) == (content, b"")


def test_nothing_is_cut_without_a_copy(folder, log):
    log.write_bytes(damaged := log.read_bytes() + bytes(512))
    (folder / "damaged").touch()
    with pytest.raises(CrosslayerError, match="make room"):
        mend_logs(folder, server_binary())
    assert log.read_bytes() == damaged
