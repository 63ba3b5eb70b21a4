"""Puts textures on shapes, and fog between them and the eye."""

import numpy as np
from panda3d import core

from hardware_configs.world import Cue, Texture, World, rgb
from vr.render.primitives import shader_of, texture_of, triangle_node
from vr.render.scene.layout import sight_cm
from vr.render.scene.shapes import Shape
from vr.render.scene.textures import Tile, tile_of

VERTEX = """
attribute vec4 p3d_Vertex;
attribute vec3 paint;
uniform mat4 p3d_ModelViewMatrix, p3d_ModelViewProjectionMatrix;
varying vec3 place, from_eye;
void main() {
    gl_Position = p3d_ModelViewProjectionMatrix * p3d_Vertex;
    from_eye = (p3d_ModelViewMatrix * p3d_Vertex).xyz;
    place = paint;
}"""
FRAGMENT = """
uniform sampler2D p3d_Texture0;
varying vec3 place, from_eye;
void main() {
    %s
    colour *= place.z;
    %s
    gl_FragColor = vec4(colour, 1.0);
}"""
ONE_SAMPLE = "vec3 colour = texture2D(p3d_Texture0, place.xy).rgb;"
# Samples along a pixel's footprint keep slanted textures sharp. The driver's own anisotropic
# filter would do the same, but in Mesa 22's software renderer it can loop without end.
SEVERAL_SAMPLES = """
    const float samples = 6.0;
    vec2 across = dFdx(place.xy), up = dFdy(place.xy);
    vec2 along = length(across) > length(up) ? across : up;
    float squared = dot(along, along) + 1e-20, area = abs(across.x * up.y - across.y * up.x);
    float thinness = clamp(area / squared, 1.0 / samples, 1.0);
    vec2 stride = along * (1.0 - thinness) / (samples - 1.0);
    vec3 colour = vec3(0.0);
    for (float n = 0.5 - samples / 2.0; n < samples / 2.0; n++)
        colour += texture2D(p3d_Texture0, place.xy + n * stride, log2(thinness)).rgb / samples;"""
# Fog goes by distance. By depth, as OpenGL's own does, it would show where two views meet.
FOG = """
    float depth = length(from_eye) / {sight_cm:f};
    if (depth > 1.0) discard;  // or it would hide distant cues
    colour = mix(colour, vec3{sky}, smoothstep(0.5, 1.0, depth));"""


def sky_colour(world: World) -> tuple[float, ...]:
    return tuple(value / 255 for value in rgb(world.sky))


class Painter:
    """Makes each texture once, however many shapes and worlds use it."""

    def __init__(self, *, antialias: bool) -> None:
        self._sampling = SEVERAL_SAMPLES if antialias else ONE_SAMPLE
        self._made: dict[Texture, tuple[Tile, core.Texture]] = {}

    def shader(self, world: World | None = None) -> core.Shader:
        """What draws textured shapes: through this world's fog, or in clear air."""
        fog = ""
        if world and (sight := sight_cm(world)):
            fog = FOG.format(sky=sky_colour(world), sight_cm=sight)
        return shader_of(VERTEX, FRAGMENT % (self._sampling, fog))

    def node(self, shape: Shape, look: Texture) -> core.NodePath:
        key = Texture(look.pattern, look.colour, look.background, look.size_cm, look.image)
        if key not in self._made:
            tile = tile_of(key)
            self._made[key] = tile, texture_of(tile.pixels)
        tile, texture = self._made[key]
        repeats = shape.on_texture_cm / tile.size_cm
        if isinstance(look, Cue) and look.image:
            repeats = (repeats - repeats.min(0)) / np.ptp(repeats, axis=0)
        elif shape.closed:
            around = repeats[:, 0].max()
            # A tile much wider than the shape cannot meet itself without being squeezed flat.
            repeats[:, 0] *= round(around) / around or 1
        light = np.broadcast_to(shape.light, len(repeats))
        node = triangle_node(
            np.arange(len(repeats)),
            vertex=shape.corners_cm,
            paint=np.column_stack([repeats, light]),
        )
        node.set_texture(texture)
        return node
