"""The command `gridrig analyze`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def analyze(
    inputs: Annotated[
        list[Path],
        Argument(
            metavar="SESSION... | FILE...",
            help="Sessions of one animal; or one recording's MATLAB, CSV, Trodes or Axona files.",
        ),
    ],
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    figures: Annotated[
        Path | None, Option(metavar="DIR", help="Save a figure of each unit here.")
    ] = None,
    phy: Annotated[
        Path | None,
        Option(metavar="DIR", help="Take spikes from this Phy or Kilosort folder, after `align`."),
    ] = None,
    map_method: Annotated[
        str | None, Option(metavar="bonnevie|hafting", help="Binned map, or kernel estimate.")
    ] = None,
    grid_method: Annotated[
        str | None, Option(metavar="bonnevie|gerlei", help="Best ring, or ring of six peaks.")
    ] = None,
    field_method: Annotated[
        str | None, Option(metavar="hafting|gerlei", help="By the map's peak, or each field's.")
    ] = None,
    bin_cm: Annotated[float | None, Option(help="The size of a bin, from 0.5 to 20.")] = None,
    min_speed_cm_s: Annotated[
        float | None, Option(help="Leave slower samples out of maps; from 0 to 50.")
    ] = None,
    shuffles: Annotated[int | None, Option(help="In each test, from 20 to 10000.")] = None,
    downsample_hz: Annotated[
        float | None, Option(help="Control: drop spikes at random, down to this mean rate.")
    ] = None,
    downsample_cm_s: Annotated[
        float | None, Option(help="Control: drop fast running, down to this median speed.")
    ] = None,
    time_unit: Annotated[
        str | None, Option(metavar="s|ms|us|ns|min", help="Files: the unit of times.")
    ] = None,
    length_unit: Annotated[
        str | None, Option(metavar="cm|mm|m|px", help="Files: the unit of positions.")
    ] = None,
    angle_unit: Annotated[
        str | None, Option(metavar="deg|rad", help="Files: the unit of headings.")
    ] = None,
    cm_per_pixel: Annotated[
        float | None, Option(help="Files: the scale of positions in pixels.")
    ] = None,
    arena: Annotated[
        str | None,
        Option(metavar="L,R,B,T", help="Files: the walls, in cm. By default the range run over."),
    ] = None,
    track: Annotated[
        bool | None, Option(help="Files: whether it is a linear track. By default by its shape.")
    ] = None,
) -> None:
    """Find out what each unit is. Gives maps, grid scores, tuning and theta, block by block."""
    from online_analysis.offline.run import Request, run
    from rig.recordings import FileUnits

    settings = {
        "map_method": map_method,
        "grid_method": grid_method,
        "field_method": field_method,
        "bin_cm": bin_cm,
        "min_speed_cm_s": min_speed_cm_s,
        "shuffles": shuffles,
    }
    units = FileUnits(time_unit, length_unit, angle_unit, cm_per_pixel)
    request = Request(inputs, settings, units, arena, track, phy, downsample_hz, downsample_cm_s)
    run(request, figures, as_json=as_json)
