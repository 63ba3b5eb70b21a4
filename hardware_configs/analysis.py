"""Settings of the analysis of units."""

from typing import Annotated, Literal

from hardware_configs.base import Settings, about, limits


class Analysis(Settings):
    """How rate maps and scores are computed, live and afterwards."""

    map_method: Annotated[
        Literal["bonnevie", "hafting"],
        about("Binned and smoothed, or a kernel estimate. A track always has the kernel."),
    ] = "bonnevie"
    grid_method: Annotated[
        Literal["bonnevie", "gerlei"],
        about("The best of many rings, or one ring around the six nearest peaks."),
    ] = "bonnevie"
    field_method: Annotated[
        Literal["hafting", "gerlei"],
        about("Above 20 % of the map's peak, or above 35 % of the field's own."),
    ] = "hafting"
    bin_cm: Annotated[
        Annotated[float, limits(ge=0.5, le=20)] | None,
        about("By default 2.5 for `bonnevie`, 1.5 for `hafting` and 0.5 on a track."),
    ] = None
    min_speed_cm_s: Annotated[
        Annotated[float, limits(ge=0, le=50)] | None,
        about("Slower samples are left out of maps. By default 2.5, or 5 on a track."),
    ] = None
    shuffles: Annotated[int, about("Shuffles in each test.", ge=20, le=10_000)] = 400
