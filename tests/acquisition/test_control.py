"""The simulated GUI and the ephys process over real loopback sockets."""

import socket
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest
import zmq
from msgspec.structs import replace
from open_ephys.analysis import Session as OpenEphysSession
from open_ephys.control import OpenEphysHTTPServer
from open_ephys.streaming import EventListener

from acquisition import node as ephys_node
from acquisition.control import RecordingKeeper, recording_name
from acquisition.gui import Gui, GuiError
from acquisition.probe import probe
from hardware_configs.ephys import Ephys, Lfp, SimulatedCells
from hardware_configs.experiment import Experiment
from hardware_configs.loader import load_rig
from rig.runtime.messages.ephys import EphysRecording, EphysState
from rig.runtime.messages.simulated import SimulatedFault, SimulatedPin
from rig.runtime.messages.system import Marker, Operator
from rig.runtime.node import Setup
from rig.runtime.wires import Wires
from rig.simulated.open_ephys import node as gui_node
from rig.simulated.open_ephys.ports import on_free_ports

now = time.monotonic_ns


@pytest.fixture
def setup(tmp_path):
    ephys = on_free_ports(Ephys(broadcaster_port=1, lfp=Lfp("CH2")))
    experiment = Experiment(simulated_cells=SimulatedCells(0, 0, 0, untuned=20))
    setup = Setup(
        replace(load_rig("simulated"), ephys=ephys), experiment, Wires(), tmp_path / "day1"
    )
    setup.animal, setup.start_ns, setup.started = "m12", now(), "2026-01-02T03:04:05+01:00"
    return setup


@pytest.fixture
def simulator(setup):
    with closing(gui_node.build(setup)) as node:
        node.start(now())
        yield node


@pytest.fixture
def gui(setup, simulator):
    return Gui("127.0.0.1", setup.rig.ephys.http_port, timeout_s=30)


def run_until(done, *nodes):
    heard, deadline = [], time.monotonic() + 60
    while not done(heard):
        assert time.monotonic() < deadline
        time.sleep(0.02)
        for node in nodes:
            heard += [*node.poll(now()), *node.tick(now())]
    return heard


def any_of(kind, test):
    return lambda heard: any(isinstance(each, kind) and test(each) for each in heard)


def test_the_gui_records_with_the_session_and_gets_its_markers(setup, simulator):
    with closing(ephys_node.build(setup)) as node:
        node.start(now())
        list(node.handle(Marker(now(), 'infusion "left" ended: 0.3 µl'), now()))
        list(node.handle(Operator(now(), "note", "x" * 600), now()))
        heard = run_until(
            any_of(EphysState, lambda s: s.recording and s.streaming), simulator, node
        )
        run_until(lambda _: simulator.heartbeats.last_client == "gridrig", simulator, node)
        run_until(lambda _: not node._control._markers, simulator, node)
        last = list(node.stop(now()))
        node._control._thread.join()
    assert simulator.gui.mode == "ACQUIRE"
    assert any_of(EphysRecording, lambda state: state.folders == ())(last)
    (folder,) = next(each.folders for each in heard if isinstance(each, EphysRecording))
    assert Path(folder).parents[2].name == "m12_2026-01-02_03-04-05_day1"
    (recording,) = OpenEphysSession(str(Path(folder).parents[2])).recordnodes[0].recordings
    assert recording.directory == folder
    began, infusion, note, ended = recording.messages["message"]
    assert "began" in began
    assert infusion.endswith('infusion "left" ended: 0.3 µl')
    assert len(note) == 512
    assert ended.endswith("gridrig session ended")


def test_a_process_that_fails_leaves_the_gui_recording(setup, simulator):
    with closing(ephys_node.build(setup)) as node:
        node.start(now())
        run_until(lambda _: simulator.gui.mode == "RECORD", simulator)
    node._control._thread.join()
    assert simulator.gui.mode == "RECORD"


def test_a_recording_that_stops_is_started_again_and_reported(gui, simulator):
    keeper = RecordingKeeper(gui, "name")
    assert keeper.check().folders[0].endswith("name/Record Node 103/experiment1/recording1")
    simulator.handle(SimulatedFault(now(), "open_ephys", "stop_recording"), now())
    state = keeper.check()
    assert state.folders[0].endswith("experiment1/recording2")
    assert "had stopped recording" in state.notice
    simulator.gui.is_deaf = True
    assert "may not be recording" in keeper.check().problem
    assert "may still be recording" in keeper.finish().problem


def test_a_restarted_process_takes_over_its_own_recording_but_not_anothers(gui):
    first = RecordingKeeper(gui, "ours").check()
    other = RecordingKeeper(gui, "theirs")
    assert 'already recording, as "ours"' in other.check().notice
    other.finish()
    assert gui.mode() == "RECORD"
    again = RecordingKeeper(gui, "ours")
    assert again.check() == first
    again.finish()
    assert gui.mode() == "ACQUIRE"


def test_a_refusal_is_not_taken_for_success(gui, simulator):
    simulator.gui.set_mode = lambda mode: None
    assert "does not" in RecordingKeeper(gui, "name").check().problem
    info = simulator.gui._recording_info()
    simulator.gui._recording_info = lambda: info | {"record_nodes": []}
    assert "Add a Record Node" in RecordingKeeper(gui, "name").check().problem


@pytest.mark.parametrize(
    "reply",
    [
        None,
        b"",
        b"\xff\0nonsense",
        b"HTTP/1.1 500 Oops\r\n\r\n",
        b'HTTP/1.1 200 OK\r\n\r\n{"mode": 3}',
        b'HTTP/1.1 200 OK\r\n\r\n{"mode": "\xff"}',
        b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nzz",
        b"HTTP/1.1 200 OK\r\n\r\n" + b'{"a":' * 9999,
    ],
    ids=range(8),
)
def test_silence_or_nonsense_is_an_error_in_words(reply):
    def answer():
        with server.accept()[0] as client:
            client.recv(9999)
            client.recv(1) if reply is None else client.sendall(reply)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=answer, daemon=True).start()
        with pytest.raises(GuiError, match="answer"):
            Gui(*server.getsockname(), timeout_s=0.2).mode()


def test_a_recordings_name_is_safe_and_dated_once():
    started = "2026-01-02T03:04:05+01:00"
    assert (
        recording_name("m1", "2026-01-02_03-04-04_track", started) == "m1_2026-01-02_03-04-04_track"
    )
    assert recording_name("../Zoë 1", "a:b", started) == "Zoe_1_2026-01-02_03-04-05_a_b"


def test_a_probe_sees_the_gui_and_changes_nothing(setup, simulator):
    def meanwhile():
        for high in (True, False):
            simulator.handle(SimulatedPin(now(), "sync", high), now())
        simulator.tick(now())

    settings = replace(setup.rig.ephys, lfp=Lfp("CH9"))
    found = next(p for n in range(1, 9) if (p := probe(settings, 0.3 * n, meanwhile)).rising_edges)
    assert (found.reachable, found.version, found.mode) == (True, "1.0.1", "ACQUIRE")
    assert (found.channels, found.missing_channels, found.rate_hz) == (["CH2"], ["CH9"], 30_000)
    assert (list(found.rising_edges), found.problem, found.can_record) == ([1], None, True)


def test_a_probe_says_when_nobody_or_the_wrong_plugin_answers(setup):
    settings = setup.rig.ephys
    found = probe(settings, 0.05)
    assert not found.reachable
    assert f"does not answer at 127.0.0.1:{settings.data_port}" in found.problem
    with zmq.Context.instance().socket(zmq.REP) as network_events:
        network_events.bind(f"tcp://127.0.0.1:{settings.data_port}")
        assert any("Network Events" in probe(settings, 0.2 * n).problem for n in range(1, 9))


def test_open_ephys_python_tools_work_against_the_simulator(setup, simulator, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    settings, events = setup.rig.ephys, []
    client = OpenEphysHTTPServer()
    client.address = f"http://127.0.0.1:{settings.http_port}"
    assert client.get_processors("Record Node")[0]["streams"][0]["sample_rate"] == 30_000
    client.set_base_text("../outside")
    client.set_start_new_dir()
    listener = EventListener(port=settings.broadcaster_port)
    thread = threading.Thread(target=listener.start, args=(events.append, events.append))
    thread.start()
    try:
        run_until(lambda _: events, simulator)
        assert client.record() == client.status() == "RECORD"
        simulator.handle(SimulatedPin(now(), "sync", True), now())
        run_until(lambda _: any("line" in event for event in events[:-20]), simulator)
        client.message("hello")
        assert client.idle() == "IDLE"
    finally:
        listener.stop()
        thread.join()
        listener.context.destroy(linger=0)
    (folder,) = (setup.folder / "open-ephys").iterdir()
    (recording,) = OpenEphysSession(str(folder)).recordnodes[0].recordings
    (ttl,) = (event for event in events if event["event_type"] == "ttl")
    assert (ttl["line"], ttl["state"]) == (0, True)
    saved = recording.events[["line", "state", "sample_number"]].to_numpy().tolist()
    assert saved == [[1, 1, ttl["sample_number"]]]
    assert recording.messages["message"].tolist() == ["hello"]
    signal, (spikes,) = recording.continuous[0], recording.spikes
    assert signal.metadata.channel_names == ["CH2"]
    assert len(signal.samples) == len(signal.sample_numbers)
    assert 25 < signal.get_samples(0, len(signal.samples)).std() < 80  # resting theta, in µV
    live = next(e for e in events if e["sample_number"] == spikes.sample_numbers[0] and "amp1" in e)
    assert spikes.clusters[0] == live["sorted_id"]
    assert spikes.waveforms[0, 0, 9] == pytest.approx(-live["amp1"], abs=0.2)
