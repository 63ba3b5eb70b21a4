import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hardware_configs.display import Display, Mesh
from hardware_configs.errors import InputError
from hardware_configs.world import Segment, World
from vr.render.warp import display_views
from vr.render.warp.mesh import read_mesh

NX, NY = 9, 5
WHITE = World(walls=(Segment(),), floors=(Segment(),), sky="white")


def plain_nodes():
    u, v = np.meshgrid(np.linspace(0, 1, NX), np.linspace(0, 1, NY))
    return np.stack([3.2 * u - 1.6, 2 * v - 1, 0.25 + u / 2, 0.25 + v / 2, np.ones_like(u)], -1)


def text_of(nodes, kind=2):
    rows = ["\t".join(f"{value:.4f}" for value in node) for node in nodes.reshape(-1, 5)]
    return "\n".join([str(kind), f"{nodes.shape[1]} {nodes.shape[0]}", *rows, ""])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "warp.data"


def picture_of(staged, path, text):
    path.write_text(text)
    stage = staged(Display(160, 100, antialias=False, mesh=Mesh(str(path))), WHITE)
    stage.place(50, 0, 0)
    return stage.pipeline.picture()[..., 1]


@pytest.mark.parametrize(
    "dead", [(0.5, 0.5, -1), (-1, -1, -1), (1.2, 0.5, 1), (0.5, -0.1, 1), (0, 0, 0), (np.nan, 0, 1)]
)
def test_cells_at_a_dead_node_are_black(staged, path, dead):
    nodes = plain_nodes()
    nodes[1, 2, 2:] = dead
    expected = np.full((100, 160), 255)
    expected[50:, 20:60] = 0
    assert np.array_equal(picture_of(staged, path, text_of(nodes)), expected)


def test_intensity_multiplies_pixels_down_to_zero(staged, path):
    nodes = plain_nodes()
    nodes[..., 4] = np.linspace(0, 1, NX)
    row = picture_of(staged, path, text_of(nodes))[40]
    assert np.abs(row - 255 * (np.arange(160) + 0.5) / 160).max() < 1.5


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2)])
def test_a_polar_mesh_closes(staged, path, order):
    angle, radius = np.meshgrid(np.radians(np.arange(0, 360, 15)), np.linspace(0, 1, 6))
    x, y = radius * np.cos(angle), radius * np.sin(angle)
    nodes = np.stack([x, y, (x + 1) / 2, (y + 1) / 2, np.ones_like(x)], -1).transpose(order)
    picture = picture_of(staged, path, text_of(nodes, kind=1))
    from_centre = np.hypot(*np.meshgrid(np.arange(160) - 79.5, np.arange(100) - 49.5))
    assert (picture[from_centre < 49] == 255).all()
    assert (picture[from_centre > 51] == 0).all()


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: ("Kuppel für Rig 2\n\n" + text + "\n\n# end").encode("cp1252"),
        lambda text: text.replace("\t", ",").replace(" ", ",").encode(),
        lambda text: text.replace("\t", ", ").encode(),
        lambda text: text.replace(".", ",").encode(),
        lambda text: (
            text.replace(".", ",").replace("\t", ";").replace("2\n", "2;;;;\n", 1).encode()
        ),
        lambda text: text.replace(f"{NX} {NY}", f"{NY} {NX}").encode(),
    ],
)
def test_a_mesh_reads_the_same_however_it_was_saved(path, saved):
    path.write_bytes(saved(text_of(plain_nodes())))
    assert np.allclose(read_mesh(path), plain_nodes())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: "", "does not begin like"),
        (lambda text: "3" + text[1:], "does not begin like"),
        (lambda text: text[: text.rindex("\n", 0, -1)], "9 × 5 nodes are announced, but 44"),
        (lambda text: text[:-8], "line 47: 4 numbers"),
        (lambda text: text.replace("-1.2000", "left", 1), "line 4"),
        (lambda text: text.replace("9 5", "90000 50000"), "at most 300,000"),
        (lambda text: text.replace("\t1.0000\n", "\t-1\n"), "no cell of this mesh is lit"),
    ],
)
def test_a_bad_mesh_is_refused_with_the_cause(path, spoil, message):
    path.write_text(spoil(text_of(plain_nodes())))
    with pytest.raises(InputError, match=rf"warp\.data.*{message}"):
        display_views(Display(mesh=Mesh(str(path))))


NUMBERS = st.lists(st.floats() | st.floats(-0.1, 1.1), min_size=30, max_size=30)


@settings(max_examples=40, suppress_health_check=list(HealthCheck))
@given(
    st.binary(max_size=200)
    | st.text("0123456789 .,;-e\n#", max_size=80).map(lambda text: f"2\n{text}".encode())
    | st.builds(
        lambda v, kind: text_of(np.reshape(v, (2, 3, 5)), kind).encode(), NUMBERS, st.integers(1, 2)
    )
)
@pytest.mark.filterwarnings("error")
def test_garbage_gives_views_or_a_message(path, data):
    path.write_bytes(data)
    try:
        views = display_views(Display(mesh=Mesh(str(path))))
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert views and all(np.isfinite(view.film_coordinates()).all() for view in views)
