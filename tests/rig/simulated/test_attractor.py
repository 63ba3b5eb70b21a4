import numpy as np
from pytest import approx

from rig.simulated.attractor import FULL_DRIVE, SIDE, AttractorCells, AttractorNetwork
from rig.simulated.drug import Drug


def test_a_step_is_the_papers_equations_summed_neuron_by_neuron():
    network, rng = AttractorNetwork(), np.random.default_rng(0)
    before = network.activity.astype(float)
    speed_m_s, heading = 0.3, 1.0
    network.run(1, 5.0, 30 * np.cos(heading), 30 * np.sin(heading))
    y_j, x_j = np.indices(before.shape)
    for y, x in rng.integers(SIDE, size=(60, 2)):
        preferred = np.arctan2(network.preferred_y[y, x], network.preferred_x[y, x])
        dx = (x - x_j - round(2 * np.cos(preferred)) + 64) % SIDE - 64
        dy = (y - y_j - round(2 * np.sin(preferred)) + 64) % SIDE - 64
        total = -0.015 * before[np.hypot(dx, dy) <= 25].sum() + 5
        rate = max(0, total + speed_m_s * np.cos(heading - preferred))
        assert network.activity[y, x] == approx(0.9 * before[y, x] + 0.1 * rate, abs=1e-5)


def test_with_drive_the_pattern_moves_with_the_animal_and_comes_back_with_it():
    network = AttractorNetwork()
    home, likeness = network.activity.ravel().copy(), []
    for vx_cm_s in (30, -30):
        network.run(500, FULL_DRIVE, vx_cm_s, 0)
        network.run(100, FULL_DRIVE, 0, 0)
        likeness.append(np.corrcoef(home, network.activity.ravel())[0, 1])
    assert likeness[0] < 0 and likeness[1] > 0.98


def test_without_drive_only_the_neurons_that_prefer_the_heading_fire():
    network = AttractorNetwork()
    network.run(300, 0.1, 0, 20)
    assert network.activity[network.preferred_y == 1].sum() > 0.99 * network.activity.sum()


def test_rates_do_not_depend_on_the_pieces_and_a_teleport_is_not_felt():
    t_s = np.arange(40) * 0.005
    x_cm, y_cm = 20 * np.minimum(t_s, 0.1), np.zeros(40)
    whole = AttractorCells(30, 1).rates_hz(t_s, x_cm, y_cm, 1.0)
    cells = AttractorCells(30, 1)
    first = cells.rates_hz(t_s[:25], x_cm[:25], y_cm[:25], 1.0)
    second = cells.rates_hz(t_s[25:], x_cm[25:], y_cm[25:] + 80, 1.0)
    assert np.vstack([first, second]) == approx(whole)
    assert 10 < whole.max() < 50


def test_the_papers_dose_silences_for_160_minutes_and_wears_off():
    drug, drive = Drug(onset_minutes=25), [1.0]
    drug.add(0.27)
    for _ in range(24 * 60):
        drug.advance(60)
        drive.append(drug.drive)
    assert drive[3] > 0.9 and 0.3 < drive[10] < 0.7 and max(drive[30:161]) < 0.25
    assert drive[6 * 60] > 0.8 and drive[-1] > 0.99
