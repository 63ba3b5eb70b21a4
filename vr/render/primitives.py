"""From numpy arrays to panda3d's geometry and textures."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from panda3d import core

from hardware_configs.world import rgb


def triangle_node(triangles: ArrayLike, **columns: ArrayLike) -> core.NodePath:
    """Triangles over nodes whose columns are named as the shader reads them: `vertex`, and more."""
    arrays = {name: np.asarray(values, np.float32) for name, values in columns.items()}
    layout = core.GeomVertexArrayFormat()
    for name, values in arrays.items():
        contents = core.Geom.C_point if name == "vertex" else core.Geom.C_other
        layout.add_column(name, values.shape[1], core.Geom.NT_float32, contents)
    static = core.Geom.UH_static
    data = core.GeomVertexData("", core.GeomVertexFormat.register_format(layout), static)
    data.modify_array_handle(0).copy_data_from(np.hstack(list(arrays.values())).tobytes())
    primitive = core.GeomTriangles(static)
    primitive.set_index_type(core.Geom.NT_uint32)
    numbers = np.asarray(triangles, np.uint32).tobytes()
    primitive.modify_vertices().modify_handle().copy_data_from(numbers)
    geom = core.Geom(data)
    geom.add_primitive(primitive)
    node = core.GeomNode("triangles")
    node.add_geom(geom)
    return core.NodePath(node)


def texture_of(pixels: NDArray[np.uint8]) -> core.Texture:
    """A mipmapped texture from rows of red, green and blue, the top row first."""
    height, width, _ = pixels.shape
    texture = core.Texture()
    texture.setup_2d_texture(width, height, core.Texture.T_unsigned_byte, core.Texture.F_rgba8)
    opaque = np.full((height, width, 1), 255, np.uint8)
    texture.set_ram_image(np.concatenate([pixels[::-1, :, ::-1], opaque], -1).tobytes())
    texture.minfilter = core.SamplerState.FT_linear_mipmap_linear
    texture.magfilter = core.SamplerState.FT_linear
    return texture


def flat_scene(region: core.DisplayRegion) -> core.NodePath:
    """A scene that fills a region from -1 to 1 in x and y. Things are drawn in the order added."""
    root = core.NodePath("flat")
    root.set_depth_test(False)
    root.set_depth_write(False)
    root.set_two_sided(True)
    root.set_bin("unsorted", 0)
    root.node().set_bounds(core.OmniBoundingVolume())
    root.node().set_final(True)
    region.camera = root.attach_new_node(core.Camera("flat", core.MatrixLens()))
    return root


def flat_shape(corners: ArrayLike, colour: str) -> core.NodePath:
    """Separate triangles of one colour, for a flat scene."""
    vertices = np.pad(np.asarray(corners, float), ((0, 0), (0, 1)))
    node = triangle_node(np.arange(len(vertices)), vertex=vertices)
    node.set_color(*(value / 255 for value in rgb(colour)))
    return node


def flat_picture(pixels: NDArray[np.uint8]) -> core.NodePath:
    """A picture that fills a flat scene."""
    card = core.CardMaker("picture")
    card.set_frame((-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0))
    node = core.NodePath(card.generate())
    node.set_texture(texture_of(pixels))
    return node


def shader_of(vertex: str, fragment: str) -> core.Shader:
    version = "#version 120\n"
    return core.Shader.make(core.Shader.SL_GLSL, version + vertex, version + fragment)
