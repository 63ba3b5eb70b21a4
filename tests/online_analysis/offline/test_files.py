import numpy as np
import pytest

from hardware_configs.errors import InputError
from online_analysis.blocks.population import inactivation
from tests.online_analysis.spatial.synthetic import forage

QUICK = ("--shuffles", 40)
KEYS = {
    "name", "spikes", "mean_rate_hz", "peak_rate_hz", "grid_score", "grid_threshold", "is_grid",
    "spacing_cm", "orientation_deg", "mean_vector_length", "theta_index", "fields",
}  # fmt: skip


@pytest.fixture(scope="module")
def walk():
    return forage(minutes=4, rate_hz=25)


def write(folder, walk, *, names=("a",), per_s=1, per_cm=1):
    x_cm = np.where(walk.t_s % 40 < 2, np.nan, walk.x_cm)  # lost tracking
    rows = np.column_stack([walk.t_s * per_s, x_cm * per_cm, walk.y_cm * per_cm, walk.heading_deg])
    np.savetxt(folder / "path.csv", rows, "%.4f", ",", header="t,x,y,heading", comments="")
    spikes_s = walk.fire(walk.grid_hz(40, -12) * walk.facing(30, 1))
    lines = [f"{t_s * per_s:.6f},{name}" for name in names for t_s in spikes_s]
    (folder / "spikes.csv").write_text("\n".join(["t,unit", *lines]))
    return folder / "path.csv", folder / "spikes.csv"


def test_csv_files_give_the_cell_and_the_same_on_every_run(tmp_path, walk, analyze):
    files = write(tmp_path, walk)
    (cell,) = (found := analyze(*files, *QUICK))["cells"]
    assert analyze(*files, *QUICK) == found
    assert cell.keys() & cell["blocks"][0].keys() >= KEYS
    assert cell["spikes"] == len(files[1].read_text().splitlines()) - 1 > cell["analyzed_spikes"]
    assert (cell["verdict"], cell["methods"]["grid_score"]) == ("conjunctive", "bonnevie")
    assert (cell["spacing_cm"], cell["orientation_deg"]) == pytest.approx((40, -12), abs=2)
    assert len(cell["directional"]["fields"]) == len(cell["fields"])
    assert cell["directional"]["arena"]["is_directional"]


def test_other_units_are_named_or_noticed(tmp_path, walk, analyze):
    (plain,) = analyze(*write(tmp_path, walk), *QUICK)["cells"]
    files = write(tmp_path, walk, per_s=1000, per_cm=10)
    (scaled,) = analyze(*files, *QUICK, "--time-unit", "ms", "--length-unit", "mm")["cells"]
    assert scaled["grid_score"] == pytest.approx(plain["grid_score"], abs=0.01)
    with pytest.raises(InputError, match="--time-unit"):
        analyze(*files)
    with pytest.raises(InputError, match="--length-unit"):
        analyze(*files, "--time-unit", "ms")


def test_methods_and_controls_are_options_and_are_named_in_the_result(tmp_path, walk, analyze):
    options = (
        "--map-method Hafting --grid-method gerlei --field-method gerlei --bin-cm 2 --shuffles 20"
    )
    controls = "--arena -50,50,-50,50 --downsample-hz 1.5 --downsample-cm-s 18"
    (cell,) = analyze(*write(tmp_path, walk), *options.split(), *controls.split())["cells"]
    expected = {"map": "hafting", "grid_score": "gerlei", "fields": "gerlei", "bin_cm": 2}
    assert cell["methods"].items() >= expected.items()
    assert cell["mean_rate_hz"] == pytest.approx(1.5, abs=0.01)
    assert cell["duration_s"] < 200
    assert cell["grid_score"] > 0.4


@pytest.mark.parametrize(
    "option",
    ["--bin-cm 0", "--bin-cm nan", "--shuffles 3", "--map-method best", "--arena 5,1,0,1",
     "--arena box", "--downsample-hz nan", "--downsample-cm-s -1", "--phy .", "--time-unit days"],
)  # fmt: skip
def test_a_bad_option_is_named(tmp_path, analyze, option):
    with pytest.raises(InputError, match=option.split()[0]):
        analyze(*write(tmp_path, forage(minutes=0.2)), *option.split())


def test_names_stay_text_and_figures_replace_only_their_own(tmp_path, analyze):
    files, folder = (
        write(tmp_path, forage(minutes=0.2), names=["../$\\x$\x1b[2J"]),
        tmp_path / "out",
    )
    folder.mkdir()
    (folder / "_x_2J.png").write_text("the user's")
    for _ in range(2):
        assert "\x1b" not in analyze(*files, "--figures", folder, text=True)
    assert sorted(path.name for path in folder.iterdir()) == ["_x_2J.png", "_x_2J_2.png"]
    assert (folder / "_x_2J.png").read_text() == "the user's"
    with pytest.raises(InputError, match="--figures"):
        analyze(*files, "--figures", files[0])


def test_a_real_track_is_recognised_and_has_place_cells(real_data, analyze):
    found = analyze(*real_data.glob("linear-track/*"), "--cm-per-pixel", 0.3, "--shuffles", 20)
    cells = {cell["name"]: cell for cell in found["cells"]}
    assert (len(cells), cells["t1c1"]["spikes"]) == (31, 1748)
    assert cells["t1c1"]["methods"]["map"] == "schmidt-hieber"
    assert cells["t1c1"]["information_bits_per_spike"] > 3 * cells["t1c1"]["information_threshold"]
    assert cells["t4c10"]["information_bits_per_spike"] < 0.2  # it fires everywhere


@pytest.mark.parametrize(
    ("spikes", "heard_s", "minutes", "passed"),
    [(20, 120, 12, True), (30, 120, 12, None), (30, 120, 31, False), (0, 10, 31, None)],
)
def test_the_hippocampus_must_fall_to_a_tenth_within_30_minutes(spikes, heard_s, minutes, passed):
    counts = np.zeros((2, 15))
    counts[:, 5] = spikes, heard_s
    assert inactivation([(2.0, counts), (0.0, counts)], minutes).passed is passed
