"""The parsers, against messages written out as the plugins' source has them."""

import json
import random
import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.blocks import BlockAssembler
from acquisition.wire import (
    ChannelData,
    Malformed,
    TtlEdge,
    WrongSender,
    parse_event_broadcaster,
    parse_zmq_interface,
)
from hardware_configs.ephys import Lfp
from rig.runtime.messages.base import encode
from rig.runtime.messages.ephys import SyncState
from rig.session.ephys import SessionEphys
from tests.acquisition.harness import Bench

DATA = [
    b"DATA\0",
    b'{\r\n  "message_num": 7,\r\n  "type": "data",\r\n  "content": {'
    b'\r\n    "stream": "Rhythm Data",'
    b'\r\n    "channel_num": 2,\r\n    "num_samples": 2,\r\n    "sample_num": 5000000000,\r\n'
    b'    "sample_rate": 30000.0\r\n  },\r\n  "data_size": 8\r\n}',
    struct.pack("<2f", 1.5, -2.0),
]
TTL = [
    b"EVENT\0",
    b'{"message_num": 8, "type": "event", "content": {"stream": "s", "source_node": 100, "type": 3,'
    b' "sample_num": 12}, "data_size": 10, "timestamp": 1700000000000}',
    struct.pack("<BBQ", 0, 1, 1),
]
SPIKE = [
    b"EVENT\0",
    b'{"message_num": 9, "type": "spike", "spike": {"stream": "s", "source_node": 101, "electrode":'
    b' "Stereotrode 1", "sample_num": 99, "num_channels": 2, "num_samples": 3, "sorted_id": 4,'
    b' "threshold": [-50.0, -50.0]}, "timestamp": 1700000000000}',
    struct.pack("<6f", 0, -80, 0, 1, -20, 1),
]
BROADCAST_TTL = [
    b"\0\0",
    b'{"event_type": "ttl", "stream": "s", "source_node": 104, "sample_rate": 30000.0,'
    b' "channel_name": "TTL", "sample_number": 12, "line": 2, "state": false}',
]
BROADCAST_SPIKE = [
    b"\1\0",
    b'{"event_type": "spike", "stream": "s", "source_node": 104, "electrode": "e", "num_channels":'
    b' 2, "sample_rate": 30000.0, "sample_number": 99, "sorted_id": 0, "amp1": 80.0, "amp2": 20.0}',
]
GUI_05 = [b"DATA\0", b'{"message_no": 3, "type": "data", "content": {"n_channels": 1}}', bytes(8)]


def test_the_zmq_interfaces_messages():
    number, data = parse_zmq_interface(DATA)
    assert (number, data.index, data.first_sample, data.rate_hz) == (7, 2, 5 * 10**9, 30_000)
    assert data.values.tolist() == [1.5, -2.0]
    assert parse_zmq_interface(TTL) == (8, TtlEdge("s", 100, line=1, rising=True, sample=12))
    spike = parse_zmq_interface(SPIKE)[1]
    assert (spike.electrode, spike.sorted_id, spike.sample) == ("Stereotrode 1", 4, 99)
    assert spike.waveform_uv.tolist() == [[0, -80, 0], [1, -20, 1]]


def test_the_event_broadcasters_messages():
    assert parse_event_broadcaster(BROADCAST_TTL) == TtlEdge("s", 104, 3, False, 12, 30_000.0)
    assert parse_event_broadcaster(BROADCAST_SPIKE).waveform_uv.tolist() == [[-80], [-20]]


@pytest.mark.parametrize(
    ("parse", "frames", "words"),
    [
        (parse_zmq_interface, GUI_05, "GUI 0.5"),
        (parse_zmq_interface, BROADCAST_TTL, "an Event Broadcaster"),
        (parse_zmq_interface, [bytes(100)], "Falcon"),
        (parse_event_broadcaster, DATA, "a ZMQ Interface"),
        (parse_event_broadcaster, [b"\0\0", bytes(8), bytes(20)], "GUI 0.5"),
        (parse_event_broadcaster, [b"\0\0", b"\1\3" + bytes(32)], "Raw Binary"),
    ],
)
def test_another_sender_is_named(parse, frames, words):
    with pytest.raises(WrongSender, match=words):
        parse(frames)


def test_gui_05_reaches_the_operator(tmp_path):
    bench = Bench(tmp_path)
    bench.gui._interface.frames = lambda buffer: [GUI_05]
    assert "ZMQ Interface of GUI 0.5; use GUI 0.6 or 1.0" in bench.run(5).standing()["stream"]


def test_another_stream_is_named(tmp_path):
    text = Bench(tmp_path, stream="PXI-6221").run(5).standing()["stream"]
    assert 'sends the stream "acquisition_board", not "PXI-6221"' in text


ODD_VALUES = [None, -1, 0, 1, 2**31, 2**51, 2**70, 1.5, 1e6, 1e300, "", "µ\0" * 99, [], {}, True]


def damaged(frames, draw):
    frames, way = list(frames), draw.randrange(4)
    at = draw.randrange(len(frames))
    if way == 0:
        frames[at] = frames[at][: draw.randrange(len(frames[at]))]
    elif way == 1:
        frames[at] = bytes(draw.randrange(256) if draw.random() < 0.02 else b for b in frames[at])
    elif way == 2:
        frames.insert(at, draw.randbytes(9)) if draw.random() < 0.5 else frames.pop(at)
    else:
        header = json.loads(frames[1])
        table = header.get(draw.choice(["content", "spike", "content", "spike", ""]), header)
        table[draw.choice(list(table))] = draw.choice(ODD_VALUES)
        frames[1] = json.dumps(header).encode()
    return frames


def test_damaged_messages_raise_nothing_but_malformed():
    draw, read = random.Random(0), 0
    for _ in range(5000):
        frames = damaged(draw.choice([DATA, TTL, SPIKE, BROADCAST_TTL, BROADCAST_SPIKE]), draw)
        for parse in (parse_zmq_interface, parse_event_broadcaster):
            with suppress(Malformed):
                read += bool(parse(frames))
    assert 200 < read < 3000


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "ephys",
    [
        {"lfp": Lfp(1)},
        {"lfp": Lfp(1), "broadcaster_port": 5559},
        {"zmq_interface": False, "broadcaster_port": 5559},
        {"units": "sort", "electrodes": {"e": (1,)}, "learn_s": 3.0},
    ],
)
def test_the_process_outlives_a_damaged_stream_and_locks_again(tmp_path, ephys, seed=0):
    bench, draw = Bench(tmp_path, **ephys), random.Random(seed)
    for port in filter(None, [bench.gui._data, bench.gui._broadcast]):
        port.send = lambda messages, send=port.send: send(
            [damaged(m, draw) if damaging and draw.random() < 0.5 else m for m in messages]
        )
    damaging = True
    bench.run(30)
    damaging = False
    assert bench.run(15).heard[SyncState][-1].locked
    assert all(encode(message) for _, message, _ in bench.log)
    units = SessionEphys(bench.session()).units
    assert sum(np.sum(unit.times_s > 40) for unit in units) > 20


def stream(blocks, channels=3):
    """Each sample holds its own number and its channel's."""
    items, first = [], 0
    for length in blocks:
        items.append(TtlEdge("s", 100, 1, True, first))
        for index in range(channels):
            values = np.arange(first, first + length, dtype=np.float32) + index / 4
            items.append(ChannelData("s", index, f"CH{index + 1}", first, 30_000.0, values))
        first += length
    return list(enumerate(items, start=1))


@given(
    st.lists(st.integers(1, 50), min_size=3, max_size=12), st.sets(st.integers(1, 48), max_size=6)
)
def test_a_block_is_given_whole_or_not_at_all(lengths, lost):
    assembler = BlockAssembler(["ch3", 1])
    sent = [
        (number, item)
        for number, item in stream([*lengths, 5, 5, 5])
        if number not in lost or number > 4 * len(lengths)
    ]
    blocks = [block for message in sent for block in assembler.add(*message)]
    whole = [block for block in blocks if block.values is not None]
    for block in whole:
        samples = np.arange(block.first_sample, block.end_sample)
        assert block.values.tolist() == [(samples + 0.5).tolist(), samples.tolist()]
        assert [edge.sample for edge in block.events][-1] == block.first_sample
    assert len(whole) >= len(lengths) + 3 - 2 * len(lost)
    assert assembler.lost_messages == sent[-1][0] - sent[0][0] + 1 - len(sent)
    assert not any(block.restarted for block in blocks)


def test_the_message_counter_may_wrap():
    assembler = BlockAssembler([1])
    signed = [((n + 2**32 - 10) % 2**32 - 2**31, item) for n, item in stream([5] * 6)]
    blocks = [block for message in signed for block in assembler.add(*message)]
    assert assembler.lost_messages == 0
    assert [block.values is not None for block in blocks] == [False] + [True] * 5
