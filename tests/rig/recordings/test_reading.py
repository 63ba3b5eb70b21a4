import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from hardware_configs.errors import InputError
from rig.recordings import FileUnits, read_recording
from rig.recordings.numbers import parse_numbers

PATH = "t,x,y\n0.0,1.5,-20\n0.5,,\n1.0,30.25,4\n1.5,NaN,3\n2.0,50,6\n"
SPIKES = "t,unit\n1.5,10\n0.25,2\n0.125,2\n"


def read(folder, path=PATH, spikes=SPIKES, encoding="utf-8", **units):
    for name, text in (("path.csv", path), ("spikes.csv", spikes)):
        (folder / name).write_bytes(text.encode(encoding))
    return read_recording([folder / "spikes.csv", folder / "path.csv"], FileUnits(**units))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text,
        lambda text: text.upper().replace("\n", "\r\n"),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t"),
        lambda text: f"Rat 12, Häusser lab\nTime: 10:30\n\n{text},,\n\n",
        lambda text: "\n".join(
            f'"{line}",'.replace(",", '", "', line.count(",")) for line in text.split()
        ),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, saved, encoding):
    found = read(tmp_path, saved(PATH), saved(SPIKES), encoding)
    assert found.t_s.tolist() == [0, 0.5, 1, 1.5, 2]
    np.testing.assert_array_equal(found.x_cm, [1.5, np.nan, 30.25, np.nan, 50])
    np.testing.assert_array_equal(found.y_cm, [-20, np.nan, 4, np.nan, 6])
    assert [(k, list(v)) for k, v in found.spikes.items()] == [("2", [0.125, 0.25]), ("10", [1.5])]
    assert found.heading_deg is None


def test_units_come_from_the_header_or_the_options(tmp_path):
    path = "Time (ms),X_m,y,hd [rad]\n0,0.1,100,0\n500,0.6,200,-1.5708\n"
    found = read(tmp_path, path, "250\n", time="ms", length="mm")
    assert [list(v) for v in (found.t_s, found.x_cm, found.y_cm)] == [[0, 0.5], [10, 60], [10, 20]]
    assert found.heading_deg == pytest.approx([0, 270], abs=0.01)
    assert found.spikes["spikes"].tolist() == [0.25]


def test_a_row_without_a_time_makes_no_unit(tmp_path):
    found = read(tmp_path, "t,x,y\n0,0,0\n1,20,20\n", "t,unit\n-,-\n0.5,a\n")
    assert {name: times.tolist() for name, times in found.spikes.items()} == {"a": [0.5]}


def test_two_leds_give_the_heading_from_the_second_to_the_first(tmp_path):
    found = read(tmp_path, "t,x,y,x2,y2\n0,0,0,0,-4\n1,9,0,12,0\n2,20,0,,\n")
    np.testing.assert_array_equal(found.heading_deg, [90, 180, np.nan])


@pytest.mark.parametrize(
    ("path", "spikes", "message"),
    [
        ("", SPIKES, "path.csv is empty"),
        ("a,b\n1,2\n", SPIKES, "no header row"),
        ("t,x\n1,2\n", SPIKES, "none named y"),
        (PATH + "2.5,left,3\n", SPIKES, "line 7, column x: 'left'"),
        (PATH + "2,5,1,5,3,0\n", SPIKES, "line 7: 6 values"),
        ("t,x,y\n0,0.1,0.1\n1,0.9,0.5\n", SPIKES, "--length-unit"),
        ("t,x,y,heading\n0,1,1,0.1\n1,90,5,6.1\n", SPIKES, "--angle-unit"),
        ("t,x (px),y (px)\n0,1,1\n1,90,5\n", SPIKES, "--cm-per-pixel"),
        (PATH, "t\n1500\n250\n", "one clock"),
        (PATH, "t,unit\n1,a\n1.5,\n", "line 3: this spike has no unit"),
        (SPIKES, SPIKES, "No positions"),
    ],
)
def test_a_problem_is_named_with_its_place(tmp_path, path, spikes, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, path, spikes)


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=5))
def test_numbers_read_back_with_either_decimal_mark(values):
    points = [f"{value:,.2f}" for value in values]
    commas = [cell.translate(str.maketrans(",.", ".,")) for cell in points]
    for cells in (points, commas):
        found = parse_numbers(cells, str, comma_is_usual=False)
        assert found == pytest.approx(values, abs=0.0051)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["a.csv", "a.mat", "a.eeg", "a.videoPositionTracking"])
def test_a_damaged_file_is_read_or_refused_in_words(tmp_path, name):
    t_s = np.arange(20) / 2
    savemat(tmp_path / "a.mat", {"post": t_s, "posx": 9 * t_s, "posy": t_s, "cellTS": t_s[3:]})
    fields = "<time uint32><xloc uint16><yloc uint16><xloc2 uint16><yloc2 uint16>"
    header = f"clockrate: 2\npixel scale: 2 pix/cm\nFields: {fields}\n<End settings>\n"
    rows = np.array([(k, 0, 20 * k + 1, 5, 0, 0) for k in range(9)], "<u2").tobytes()
    whole = {
        "a.csv": PATH.encode(),
        "a.mat": (tmp_path / "a.mat").read_bytes(),
        "a.eeg": b"sample_rate 250.0 hz\r\ndata_start" + bytes(range(99)),
        "a.videoPositionTracking": header.encode() + rows,
    }[name]
    (tmp_path / "path.csv").write_text(PATH)
    files = [tmp_path / name, *([tmp_path / "path.csv"] if name == "a.eeg" else [])]
    files[0].write_bytes(whole)
    assert len(read_recording(files).t_s) in (5, 9, 20)
    random, refused = np.random.default_rng(0), 0
    for _ in range(50):
        data = np.frombuffer(whole, np.uint8).copy()
        data[random.integers(0, len(data), 3)] = random.integers(0, 256, 3)
        files[0].write_bytes(data[: random.integers(len(data) // 2, 2 * len(data))].tobytes())
        refused += 1
        with contextlib.suppress(InputError):
            assert np.all(np.diff(read_recording(files).t_s) > 0)
            refused -= 1
    assert 0 < refused < 50


@pytest.mark.parametrize(
    ("files", "minutes", "spikes", "has_heading"),
    [
        ("sargolini2006/10704*", 10, [2326], False),
        ("sargolini2006/11207*", 10, [1756], True),
        ("hafting2005/*", 30, [5288, 3679, 4139], False),
    ],
)
def test_the_public_matlab_layouts(real_data, files, minutes, spikes, has_heading):
    found = read_recording(sorted(real_data.glob(files)))
    assert np.ptp(found.t_s) == pytest.approx(60 * minutes, abs=0.1)
    assert [len(train) for train in found.spikes.values()] == spikes
    assert (found.heading_deg is not None) == has_heading


def test_two_different_paths_are_refused(real_data):
    with pytest.raises(InputError, match="different paths"):
        read_recording(sorted(real_data.glob("sargolini2006/*")))
