import numpy as np
import pytest
from scipy import signal

from hardware_configs.ephys import SimulatedCells
from hardware_configs.experiment import Experiment
from hardware_configs.world import World
from rig.simulated.open_ephys.neurons import Brain
from tests.acquisition.harness import START_NS, Bench, poses_at

T_S = np.arange(0, 900, 0.02)
X_CM, Y_CM = (50 * signal.sawtooth(T_S * per_s, 0.5) for per_s in (0.531, 0.377))
HEADING_DEG = 83.0 * T_S % 360


def live(drive=1.0, speed_cm_s=20.0, rotation_deg=0.0):
    """Each cell's spikes as rows of the path, and the LFP."""
    world = World("rectangle", 100, 100)
    brain = Brain(
        Experiment(world=world, simulated_cells=SimulatedCells(1, 1, 1, 1, 1)), (), seed=3
    )
    brain.begin(START_NS)
    brain.drive, brain.cue_rotation_deg = drive, rotation_deg
    brain.follow(poses_at(T_S, X_CM, Y_CM, HEADING_DEG, speed_cm_s))
    activity = brain.advance(T_S[-1])
    t_s, cells = np.array(activity.spikes).T
    rows = {c.kind: (t_s[cells == n] / 0.02).astype(int) for n, c in enumerate(brain.cells)}
    return rows, activity.lfp_uv


def direction(rows):
    return np.exp(1j * np.radians(HEADING_DEG[rows])).mean()


def periodicity(rows):
    """The strongest sixfold set of plane waves of 42 cm spacing: its weakest member's strength."""
    angles = np.radians(np.arange(180))[:, None]
    along_cm = np.cos(angles) * X_CM[rows] + np.sin(angles) * Y_CM[rows]
    strength = np.abs(np.exp(4j * np.pi / np.sqrt(3) / 42 * along_cm).mean(axis=1))
    return strength.reshape(3, 60).min(axis=0).max()


def test_each_kind_has_its_tuning():
    rows, _ = live()
    assert {kind for kind in rows if periodicity(rows[kind]) > 0.4} == {"grid", "conjunctive"}
    directional = {kind for kind in rows if abs(direction(rows[kind])) > 0.15}
    assert directional == {"conjunctive", "head-direction"}
    assert X_CM[rows["place"]].std() < 16 < X_CM[rows["untuned"]].std()


def test_without_drive_grids_turn_directional_and_place_cells_fall_silent():
    before, after = live()[0], live(drive=0.1)[0]
    assert periodicity(after["grid"]) < 0.1
    assert abs(direction(after["grid"])) > 0.5
    assert len(after["place"]) < 0.05 * len(before["place"])
    assert len(after["untuned"]) == pytest.approx(len(before["untuned"]), rel=0.1)


def test_cells_turn_with_the_cues():
    before, after = live()[0], live(rotation_deg=90)[0]
    turn = direction(after["head-direction"]) / direction(before["head-direction"])
    assert np.degrees(np.angle(turn)) == pytest.approx(90, abs=5)
    field, turned = (np.mean((X_CM + 1j * Y_CM)[rows["place"]]) for rows in (before, after))
    assert abs(turned - 1j * field) < 3


def test_theta_grows_and_quickens_with_speed():
    (hz, slow), (_, fast) = (signal.welch(live(speed_cm_s=s)[1], 200, nperseg=800) for s in (0, 40))
    assert (hz[slow.argmax()], hz[fast.argmax()]) == (7, 9)
    assert fast.max() > 10 * slow.max()


def test_a_long_recording_does_not_fill_the_disk(tmp_path):
    bench = Bench(tmp_path)
    bench.gui.gui.room_bytes = 10**6
    for _ in range(2):
        bench.gui.gui.set_mode("RECORD")
        bench.run(10).gui.gui.set_mode("ACQUIRE")
    assert sum(path.stat().st_size for path in tmp_path.rglob("*.*") if path.is_file()) < 1.3e6
    assert len(np.load(next(tmp_path.rglob("recording2/**/states.npy")))) >= 6
