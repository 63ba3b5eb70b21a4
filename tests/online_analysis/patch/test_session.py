"""The preset, through the simulated Open Ephys, its driver and the session's file."""

import json

import numpy as np
import pytest

from online_analysis.patch.figure import cell_figure
from online_analysis.patch.precession import session_lfp_theta, unit_precession
from online_analysis.patch.summary import analyze_session, summarize_session
from rig.session.ephys import SessionEphys


@pytest.fixture(scope="module")
def session(simulated):
    return simulated("patch", minutes=2)


@pytest.fixture(scope="module")
def cell(session):
    (cell,) = analyze_session(session)
    return cell


def test_the_hybrid_cell_is_recovered(session):
    (cell,) = json.loads(json.dumps(summarize_session(session), allow_nan=False))["cells"]
    assert cell["resting_mv"] == pytest.approx(-62, abs=1)
    assert cell["input_resistance_mohm"] == pytest.approx(34, abs=3)
    assert cell["sag_ratio"] == pytest.approx(0.61, abs=0.05)
    assert cell["access_resistance_mohm"] == pytest.approx(40, abs=3)
    assert (cell["suggested_type"], cell["problems"]) == ("stellate", {})
    assert cell["ramp_mv"] > 3 > cell["theta_change_mv"]
    slopes = {key: fit["slope_deg_per_field"] for key, fit in cell["precession"].items()}
    expected = {"spikes_vs_lfp": -125, "vm_theta_vs_lfp": -125, "spikes_vs_vm_theta": 0}
    assert slopes == pytest.approx(expected, abs=25)


def test_its_unit_has_its_spikes_and_precesses_like_an_extracellular_one(session, cell):
    (unit,) = SessionEphys(session).units
    assert (unit.name, len(unit.times_s)) == (cell.name, cell.spikes)
    path = session.arrays("poses", "x_cm", "speed_cm_s")
    fit = unit_precession(
        unit.times_s,
        *session_lfp_theta(session),
        t_s=path["t_s"],
        x_cm=path["x_cm"],
        running=path["speed_cm_s"] > 5,
        fields_cm=[(field.start_cm, field.end_cm) for field in cell.fields],
    )
    own = cell.precession.spikes_vs_lfp
    assert fit.slope_deg_per_field == pytest.approx(own.slope_deg_per_field, abs=5)
    assert np.cos(np.radians(fit.offset_deg - own.offset_deg)) > 0.99


@pytest.mark.filterwarnings("error")
def test_its_page_shows_its_maps(cell, tmp_path):
    figure = cell_figure(cell)
    figure.savefig(tmp_path / "cell.png", dpi=40)
    drawn = [line.get_ydata() for axes in figure.axes for line in axes.lines]
    for along in (cell.maps.rate_hz, cell.maps.vm_mv, cell.maps.theta_mv):
        assert any(np.array_equal(values, along, equal_nan=True) for values in drawn)
