"""One picture of an experiment: the display's picture, the animal's view, and a plan."""

from pathlib import Path

from msgspec.structs import replace
from PIL import Image, ImageDraw, ImageFont, PngImagePlugin

from hardware_configs.display import Display
from hardware_configs.errors import InputError
from rig.runtime.messages.behaviour import PlacedZone
from vr.render.preview.plan import INK, PAPER, Plan
from vr.render.preview.visit import Visit, eye_aspect, eye_view
from vr.render.still import at_its_best, still

WIDTH_PX, PLAN_HEIGHT_PX, GAP_PX, CAPTION_PX = 1920, 560, 16, 40
TALLEST_ROW_PX = 900
MAKER = "gridrig preview"


def sheet(visit: Visit, display: Display) -> Image.Image:
    world, scene, pose, dome = visit.world, visit.scene(), visit.pose(), display.dome
    aspect = display.width_px / display.height_px
    row_px = min(int((WIDTH_PX - 3 * GAP_PX) / (aspect + eye_aspect(dome))), TALLEST_ROW_PX)
    picture = still(at_its_best(display), world, scene, pose)
    picture = picture.resize((round(row_px * aspect), row_px), Image.Resampling.LANCZOS)
    eye, views = eye_view(dome, row_px)
    seen = still(eye, world, scene, pose, views)
    plan = Plan(world, (WIDTH_PX, PLAN_HEIGHT_PX), scene.cue_rotation_deg)
    from_above = plan.image([*_later_places(visit), *scene.zones], pose)

    plan_top = row_px + 2 * CAPTION_PX + GAP_PX
    extent = f"{dome.span_deg:g}° wide, from {dome.lowest_deg:+g}° to {dome.highest_deg:+g}°"
    panels = (
        (_picture_caption(display), picture, GAP_PX, CAPTION_PX),
        (f"The animal's view: {extent}", seen, picture.width + 2 * GAP_PX, CAPTION_PX),
        (_plan_caption(visit), from_above, 0, plan_top),
    )
    page = Image.new("RGB", (WIDTH_PX, plan_top + from_above.height + GAP_PX), PAPER)
    pen, font = ImageDraw.Draw(page), ImageFont.load_default(20)
    for caption, image, left, top in panels:
        page.paste(image, (left, top))
        pen.text((max(left, GAP_PX), top - 10), " ".join(caption.split()), INK, font, "ls")
    return page


def check_free(path: Path) -> None:
    """Refuse a file that is there already, unless it is empty or an earlier preview."""
    try:
        if not path.exists() or (path.is_file() and not path.stat().st_size):
            return
        with Image.open(path) as earlier:
            if earlier.info.get("Software") == MAKER:
                return
    except (OSError, Image.DecompressionBombError):
        pass
    raise InputError(f"{path}: it exists, and is not an earlier preview. Give another name.")


def save(page: Image.Image, path: Path) -> None:
    note = PngImagePlugin.PngInfo()
    note.add_text("Software", MAKER)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        page.save(path, "PNG", pnginfo=note)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give another place to --png.") from None


def _picture_caption(display: Display) -> str:
    size = f"{display.width_px} x {display.height_px}"
    if display.monitors:
        return f"The monitors' picture, {size}"
    mirrored = not display.mesh and display.flip_horizontal == display.flip_vertical
    return f"The projector's picture, {size}" + " (the mirror swaps left and right)" * mirrored


def _plan_caption(visit: Visit) -> str:
    pose, scene = visit.pose(), visit.scene()
    block = f", block {visit.block_name}" if len(visit.experiment.blocks) > 1 else ""
    sky = ", ".join(
        f"{cue.shape} at {(cue.azimuth_deg + scene.cue_rotation_deg * cue.rotates) % 360:g}°"
        for cue in visit.world.distant_cues
    )
    return (
        f"Plan of {visit.experiment.name}{block}{', lights off' * scene.dark}. The animal is at "
        f"x {pose.x_cm:g} cm, y {pose.y_cm:g} cm, heading {pose.heading_deg:g}°."
        + f" In the sky: {sky}."
        * bool(sky)
    )


def _later_places(visit: Visit) -> list[PlacedZone]:
    settings = visit.experiment.zones
    return [
        replace(zone, x_cm=x_cm, y_cm=y_cm, visible=False)
        for zone in visit.scene().zones
        if settings[zone.name].order != "scattered"
        for x_cm, y_cm in settings[zone.name].places_cm()
    ]
