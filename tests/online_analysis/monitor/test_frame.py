import numpy as np
import pytest
from PyQt5.QtCore import QEvent, QPoint, Qt
from PyQt5.QtGui import QKeyEvent
from PyQt5.QtWidgets import QApplication, QWidget

from online_analysis.monitor.widgets import theme
from rig.runtime.messages.board import Actuated
from rig.runtime.messages.ephys import EphysState, SyncState
from rig.runtime.messages.system import Alarm, Ended, Health, Operator, RecorderState
from rig.runtime.node import Replay


def actions(messages):
    return [message.action for message in messages]


def banner(rig):
    return [line.text() for line in rig.window.banner.lines if line.isVisible()]


@pytest.mark.parametrize(
    ("key", "action"),
    [("r", "reward"), ("R", "reward"), ("a", "puff"), (" ", "pause"), ("c", "new_cell")],
)
def test_a_key_acts_at_once_and_is_logged(console, key, action):
    rig = console()
    rig.show(12.0)
    assert rig.press(key) == [Operator(rig.ns(12), action)]
    assert rig.show(view="Log").lines.toPlainText().startswith("0:12\t")


def test_space_resumes_a_paused_task(console):
    rig = console()
    rig.hear(rig.scene(paused=True))
    assert actions(rig.press(" ")) == ["resume"]
    assert rig.reading("Block")[0] == "PAUSED"


def test_a_key_held_down_or_with_control_gives_no_water(console):
    rig = console()
    for modifiers, repeats in ((Qt.NoModifier, True), (Qt.ControlModifier, False)):
        event = QKeyEvent(QEvent.KeyPress, Qt.Key_R, modifiers, "r", repeats)
        QApplication.sendEvent(rig.window, event)
    assert rig.requests() == []


def test_a_note_is_plain_text_from_the_moment_it_was_begun_and_its_letters_do_nothing(console):
    rig, text = console(), "rare <b>cell</b> & q 2"
    rig.show(61.0)
    assert rig.press("n", text) == []
    rig.show(70.0)
    assert rig.press(Qt.Key_Return) == [Operator(rig.ns(61), "note", text)]
    assert rig.show(view="Log").lines.toPlainText() == f"1:01\tNote: {text}"
    assert actions(rig.press("r")) == ["reward"]


def test_a_half_typed_note_survives_the_end_of_the_session(console):
    rig = console()
    rig.press("n", "seal is good")
    assert [message.text for message in rig.node.stop(rig.now_ns)] == ["seal is good"]


def test_closing_asks_first_and_the_window_stays_until_the_session_ends(console):
    rig = console()
    assert not rig.window.close()
    assert rig.window.prompt.question.text() == "Stop the session?"
    assert rig.press("r", " ", Qt.Key_Escape) == []
    rig.window.close()
    assert actions(rig.press(Qt.Key_Return)) == ["stop"]
    assert rig.window.isVisible()


def test_an_attached_window_closes_without_stopping_anything(console):
    rig = console(attached=True)
    assert rig.window.close()
    assert rig.requests() == []


def test_next_block_asks_and_never_skips_two(console):
    rig = console("protocol")
    rig.hear(rig.scene())
    assert actions(rig.press("b", Qt.Key_Return)) == ["next_block"]
    rig.press("b")
    rig.hear(rig.scene(block=1))
    assert rig.press(Qt.Key_Return) == []
    rig.hear(rig.scene(block=4))
    assert rig.press("b", Qt.Key_Return) == []


def test_a_replay_takes_only_pause_and_quit(console):
    rig = console(replay=Replay("somewhere", 4.0))
    assert actions(rig.press("racn  q")) == ["pause", "resume", "stop"]
    rig.hear(rig.poses(np.array([199.0, 200.0]), 10.0))
    rig.show(50.0)
    assert rig.reading("Elapsed")[0] == "3:20"
    assert rig.reading("Recording") == ("Replay", "at 4 × speed")


def test_the_bar_reads_the_rig_and_counts_the_water_that_the_board_gave(console):
    rig = console("protocol")
    now_ns = rig.ns(3725)
    statuses = ("done", "done", "refused")
    rig.hear(
        rig.scene(3725, block=3, block_end_ns=rig.ns(3800), water_ul=30),
        RecorderState(now_ns, 12.34, 80, 0, 0),
        SyncState(now_ns, True, 9, 0.031),
        *(Actuated(now_ns, "", "valve", status, 40, 10, 0, 0) for status in statuses),
    )
    rig.show(3725)
    assert rig.reading("Elapsed")[0] == "1:02:05"
    assert rig.reading("Block") == ("early", "4 of 5, 1:15 left")
    assert rig.reading("Recording") == ("● On", "12.3 MB")
    assert rig.reading("Water") == ("20 µl", "2 given, 1 failed")
    assert rig.reading("Sync") == ("Locked", "within 0.03 ms")
    rig.hear(EphysState(now_ns, streaming=True, recording=False))
    rig.show()
    assert rig.reading("Recording")[0] == "Rig only"


def test_good_news_that_has_stopped_coming_is_not_shown_as_good(console):
    rig = console()
    states = {"task": "running", "ephys": "failed"}
    rig.hear(
        RecorderState(rig.ns(1), 1, 80, 0, 0), SyncState(rig.ns(1), True, 9, 0.1),
        Health(rig.ns(1), states, {}), rig.poses(np.array([1.0]), 10.0),
    )  # fmt: skip
    rig.show(2.0)
    lights = rig.window.bar.lights
    assert lights.conditions == {"task": ("running", theme.GOOD), "ephys": ("failed", theme.ALARM)}
    assert banner(rig) == []
    rig.show(5.0)
    assert [rig.reading(name)[0] for name in ("Recording", "Sync", "Speed")] == [
        "STOPPED",
        "SILENT",
        "–",
    ]
    assert lights.conditions["task"][0] == "unknown"
    assert "No word from the rig" in banner(rig)[0]


def test_a_window_that_joins_late_gives_the_rig_time_to_speak(console):
    rig = console()
    rig.node.start(rig.ns(900))
    rig.show(901.0)
    assert (rig.reading("Recording")[0], rig.reading("Sync")[0]) == ("–", "Seeking")
    rig.show(904.0)
    assert rig.reading("Recording")[0] == "STOPPED"


def test_it_says_so_when_another_window_has_the_keyboard(console, qtbot):
    rig, other = console(), QWidget()
    qtbot.addWidget(other)
    rig.show()
    assert rig.window.footnote.text == "simulated  ·  track"
    other.show()
    other.activateWindow()
    rig.show()
    assert "Click" in rig.window.footnote.text


def test_an_orderly_end_raises_no_false_alarm(console):
    rig = console()
    rig.hear(Health(rig.ns(9), {"task": "running"}, {}), Ended(rig.ns(10), "Done."))
    rig.show(30.0)
    assert (rig.reading("Elapsed")[0], rig.reading("Recording")[0], banner(rig)) == (
        "0:10",
        "Ended",
        [],
    )


def test_alarms_come_before_warnings_and_stand_until_cleared(console):
    rig = console()
    rig.hear(Alarm(rig.ns(0), "disk", "The <i>disk</i> is full."))
    rig.hear(*(Alarm(rig.ns(n), f"w{n}", f"Small thing {n}.", "warning") for n in range(1, 5)))
    log = rig.show(5.0, "Log")
    assert banner(rig) == [
        "ALARM:  The <i>disk</i> is full.",
        "Warning:  Small thing 4.",
        "Warning:  Small thing 3. (and 2 more: press 5)",
    ]
    assert rig.window.banner.lines[0].textFormat() == Qt.PlainText
    assert "Small thing 1." in log.standing.text()
    rig.hear(*(Alarm(rig.ns(6), key, "", active=False) for key in list(rig.state.system.alarms)))
    rig.show()
    assert banner(rig) == []
    assert "Cleared: disk" in log.lines.toPlainText()


@pytest.mark.parametrize("view", ["Behaviour", "Cells", "Patch", "Infusion", "Log"])
def test_every_view_fits_a_laptop_with_long_names_and_alarms(console, view):
    rig = console("patch", "simulated-raw", animal="m" * 300, processes=tuple("abcdefghijklmn"))
    rig.hear(rig.scene(), *(Alarm(rig.ns(0), str(n), "Something is wrong. " * 9) for n in range(3)))
    rig.show(view=view)
    rig.show()
    window = rig.window
    assert (window.width(), window.height()) == (1366, 768)
    stop = window.buttons["Q"]
    assert window.rect().contains(stop.mapTo(window, QPoint(stop.width(), stop.height())))
    assert stop.size() == stop.sizeHint()


def test_a_view_that_fails_leaves_the_keys_and_says_so_once(console, capsys):
    rig = console()
    rig.window.view.redraw = lambda: 1 / 0
    sent = []
    for _ in range(3):
        rig.node._rested_at = 0
        sent += rig.node.tick(rig.now_ns)
    assert [message.key for message in sent] == ["Cells view"]
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert actions(rig.press("q", Qt.Key_Return)) == ["stop"]
