"""From numpy arrays to panda3d's geometry and textures."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from panda3d import core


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


def texture_of(pixels: NDArray[np.uint8], anisotropy: int = 1) -> core.Texture:
    """A mipmapped texture from rows of red, green and blue, the top row first."""
    height, width, _ = pixels.shape
    texture = core.Texture()
    texture.setup_2d_texture(width, height, core.Texture.T_unsigned_byte, core.Texture.F_rgba8)
    opaque = np.full((height, width, 1), 255, np.uint8)
    texture.set_ram_image(np.concatenate([pixels[::-1, :, ::-1], opaque], -1).tobytes())
    texture.minfilter = core.SamplerState.FT_linear_mipmap_linear
    texture.magfilter = core.SamplerState.FT_linear
    texture.anisotropic_degree = anisotropy
    return texture


def shader_of(vertex: str, fragment: str) -> core.Shader:
    version = "#version 120\n"
    return core.Shader.make(core.Shader.SL_GLSL, version + vertex, version + fragment)
