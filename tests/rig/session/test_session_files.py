import errno
import json
import os
import shutil
import threading
from datetime import datetime

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from mcap.reader import make_reader

from hardware_configs.errors import InputError
from hardware_configs.loader import load_experiment, load_rig
from rig.runtime.messages.base import decoder, encode
from rig.runtime.messages.behaviour import MouseReports
from rig.runtime.messages.system import Ended, Heartbeat, Marker
from rig.session import folder
from rig.session.disk import PatientFile
from rig.session.reader import Session
from rig.session.summary import summarize
from rig.session.writer import LogWriter, next_data_file

SECOND = 1_000_000_000


def new_session(path):
    description = folder.Description(1, "0", "m1", "2026-03-02T10:00:00+01:00", 0, False)
    folder.create(path, description, load_rig("simulated"), load_experiment("track"))
    return path


def write(path, numbers, *, last=()):
    """A file with one marker in each chunk. Returns the file's size after each."""
    sizes = []
    with next_data_file(path).open("xb") as file:
        log = LogWriter(file)
        for n in numbers:
            marker = encode(Marker(n * SECOND, str(n)))
            log.add_frame(b"marker task", 0, n, n * SECOND, marker, n * SECOND)
            log.flush()
            sizes.append(file.tell())
        for message in last:
            log.add("task", message, message.t_ns)
        if last:
            log.finish()
    return sizes


def texts(session):
    return [int(marker.text) for marker in session.messages(Marker)]


def test_a_file_cut_at_any_byte_gives_every_whole_chunk(tmp_path):
    sizes = write(new_session(tmp_path), range(4), last=[Ended(4 * SECOND, "done")])
    file = tmp_path / "data-000.mcap"
    assert Session(tmp_path).complete
    for size in reversed(range(file.stat().st_size)):
        os.truncate(file, size)
        session = Session(tmp_path)
        assert texts(session) == list(range(sum(end <= size for end in sizes)))
        assert not session.complete


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    path = new_session(tmp_path_factory.mktemp("small"))
    sizes = write(path, range(6), last=[Ended(6 * SECOND, "done")])
    return path, (path / "data-000.mcap").read_bytes(), sizes


@given(st.data())
@settings(max_examples=300)
def test_damage_never_invents_a_message_or_hides_a_loss(small, data):
    path, whole, _ = small
    at, noise = data.draw(st.integers(0, len(whole))), data.draw(st.binary(min_size=1, max_size=30))
    (path / "data-000.mcap").write_bytes(whole[:at] + noise + whole[at + len(noise) :])
    session = Session(path)
    assert set(texts(session)) <= set(range(6))
    assert texts(session) == list(range(6)) or not session.complete


def test_a_damaged_first_chunk_costs_only_itself(small):
    path, whole, sizes = small
    (path / "data-000.mcap").write_bytes(whole[: sizes[0] - 9] + b"\0" * 9 + whole[sizes[0] :])
    assert texts(Session(path)) == [1, 2, 3, 4, 5]


def test_gaps_are_reported_exactly_and_repeats_are_dropped(tmp_path):
    write(new_session(tmp_path), [0, 1, 2])
    sent = Heartbeat(12 * SECOND, "task", 0, {"marker": 12}, 0, 0, 0, False)
    write(tmp_path, [8, 9, 2, 6, 7, 8], last=[sent, Ended(12 * SECOND, "done")])
    session = Session(tmp_path)
    assert texts(session) == [0, 1, 2, 6, 7, 8, 9]
    assert [loss[2:] for loss in session.losses] == [(3, 2, 6), (2, 9, 12)]
    assert not session.complete
    assert summarize(session)["lost_messages"] == 5


def test_a_session_with_no_data_yet_opens(tmp_path):
    summary = summarize(Session(new_session(tmp_path)))
    assert (summary["complete"], summary["duration_s"], summary["rewards"]) == (False, 0, 0)


def test_the_mcap_library_reads_a_session_without_us(simulated):
    session = simulated("track", minutes=0.5)
    with (session.folder / "data-000.mcap").open("rb") as file:
        found = list(make_reader(file, validate_crcs=True).iter_messages(topics=["poses"]))
    schema, channel, _ = found[0]
    assert "x_cm" in json.loads(schema.data)["$defs"]["Poses"]["properties"]
    assert (channel.message_encoding, channel.metadata["sender"]) == ("msgpack", "task")
    blocks = [msgspec.msgpack.decode(message.data)["x_cm"] for *_, message in found]
    x_cm = np.concatenate([np.frombuffer(data, dtype) for dtype, _, data in blocks])
    assert np.array_equal(x_cm, session.table("poses")["x_cm"])


def test_every_stream_is_a_table(simulated):
    session = simulated("track", minutes=0.5)
    assert {"poses", "mouse_reports", "actuated", "spikes"} <= set(session.streams)
    for stream in session.streams:
        assert len(session.table(stream)["t_s"]) > 0, stream
    with pytest.raises(InputError, match="There is no stream posses"):
        session.table("posses")


@given(
    arrays.arrays(st.sampled_from(["<i4", ">i8", "f4", "f8", "?"]), arrays.array_shapes(min_side=0))
)
def test_arrays_cross_the_wire_unchanged(values):
    sent = MouseReports(1, "front", values, values.T, values[::2])
    got = decoder(MouseReports).decode(encode(sent))
    for name in ("times_ns", "dx", "dy"):
        np.testing.assert_array_equal(getattr(got, name), getattr(sent, name), strict=True)


def test_a_stalled_disk_never_blocks_the_writer(tmp_path, monkeypatch):
    stalled, released = threading.Event(), threading.Event()
    monkeypatch.setattr(os, "fdatasync", lambda _: (stalled.set(), released.wait(60)))
    file = PatientFile(tmp_path / "data")
    for byte in range(100):
        file.write(bytes([byte]))
        file.flush()
        assert stalled.wait(60)
    assert file.written == 1
    assert file.behind_s() > 0
    released.set()
    assert file.close(patience_s=60) is None
    assert (tmp_path / "data").read_bytes() == bytes(range(100))


def test_what_a_full_disk_never_takes_is_rescued(tmp_path, monkeypatch):
    file, real_write = PatientFile(tmp_path / "data"), os.write

    def three_bytes_only(descriptor, data):
        if file.written >= 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real_write(descriptor, data[:3])

    monkeypatch.setattr("rig.session.disk.os.write", three_bytes_only)
    file.write(b"abcdefgh")
    rescue = shutil.move(file.close(patience_s=0.3), tmp_path / "rescue")
    assert (tmp_path / "data").read_bytes() + rescue.read_bytes() == b"abcdefgh"


def test_a_later_format_is_refused_in_words(tmp_path):
    path = new_session(tmp_path) / "session.json"
    path.write_text(path.read_text().replace('"format": 1', '"format": 2'))
    with pytest.raises(InputError, match=r"session\.json: format: .* Upgrade gridrig"):
        Session(tmp_path)


@given(st.text())
def test_no_animals_name_leads_out_of_the_sessions_folder(name):
    rig, experiment = load_rig("simulated"), load_experiment("track")
    chosen = folder.choose_folder(None, rig, experiment, name, datetime(2026, 3, 2, 10, 15))
    assert chosen.resolve().parts[-3::2] == ("sessions", "2026-03-02_10-15-00_track")
