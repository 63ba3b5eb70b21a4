import pytest
import zmq

from rig.runtime.bus import Backlog, Publisher, Subscriber
from rig.runtime.messages.behaviour import Ball
from rig.runtime.messages.system import Marker
from rig.runtime.plan import private_folder


@pytest.fixture
def bus():
    context = zmq.Context()
    with private_folder() as folder:
        yield context, folder
        context.destroy(linger=0)


def receive(subscriber, count):
    found = []
    while len(found) < count and subscriber.socket.poll(30_000):
        found += subscriber.messages()
    return found


def test_the_private_folder_is_private_and_short_enough(monkeypatch, tmp_path):
    (tmp_path / ("x" * 100)).mkdir()
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path / ("x" * 100)))
    with private_folder() as folder:
        assert folder.stat().st_mode & 0o777 == 0o700
        assert len(str(folder / "open-ephys.bus")) < 107


def test_a_listener_that_was_waited_for_misses_nothing_and_gets_only_its_kinds(bus):
    publisher, subscriber = Publisher(*bus, "a", 0), Subscriber(*bus, ["a"], [Marker], "b")
    assert publisher.wait_for(["b"], timeout_s=30) == set()
    assert publisher.wait_for(["b", "c"], timeout_s=0) == {"c"}
    for n in range(3000):
        publisher.publish(Ball(n, 0, 0, 0))
        publisher.publish(Marker(n, "x"))
    assert receive(subscriber, 3000) == [Marker(n, "x") for n in range(3000)]
    assert subscriber.missed == 0


def test_a_late_listener_counts_what_it_missed_and_can_ask_for_it(bus):
    publisher = Publisher(*bus, "a", 0)
    for n in range(5):
        publisher.publish(Marker(n, "early"))
        publisher.publish(Ball(n, 0, 0, 0))
    subscriber, backlog = Subscriber(*bus, ["a"], [Marker], "b"), Backlog(*bus, ["a"])
    publisher.wait_for(["b"], timeout_s=30)
    again = []
    for _ in range(3000):
        publisher.serve()
        backlog.socket.poll(10)
        if len(again := again + [frame[:3] for frame in backlog.frames()]) >= 5:
            break
    assert again == [(b"marker a", 0, n) for n in range(5)]
    publisher.publish(Marker(5, "late"))
    assert receive(subscriber, 1) == [Marker(5, "late")]
    assert subscriber.missed == 5
