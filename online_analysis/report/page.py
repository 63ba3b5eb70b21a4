"""The parts that a report is made of, and how they become HTML. All text in them stays text."""

import base64
import hashlib
import itertools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from typing import Literal

import jinja2
import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from online_analysis.offline.figures import STYLE
from rig.session.folder import software_version

Level = Literal["good", "unknown", "caution", "problem"]
LONGEST_TABLE = 500
_DOTS_PER_INCH = 130


@dataclass(frozen=True)
class Link:
    text: str
    anchor: str


@dataclass(frozen=True)
class Badge:
    level: Level
    text: str


@dataclass(frozen=True)
class Table:
    """The columns at the places in `numbers` are aligned right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str | Link | Badge]]
    numbers: Sequence[int] = ()


@dataclass(frozen=True)
class Picture:
    """It is drawn only when the page is written, so one figure at a time is in memory."""

    description: str
    draw: Callable[[], Figure]
    anchor: str = ""


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Listing:
    """A file's text, folded away."""

    title: str
    text: str


@dataclass(frozen=True)
class Folded:
    title: str
    part: Table | Picture


Part = str | Table | Picture | Heading | Listing | Folded


@dataclass(frozen=True)
class Verdict:
    level: Level
    headline: str
    findings: str
    reasons: Sequence[str] = ()


@dataclass(frozen=True)
class Page:
    """`tiles` are (value, what it is). A section with no parts is left out."""

    title: str
    subtitle: str
    verdict: Verdict
    tiles: Sequence[tuple[str, str]]
    sections: dict[str, list[Part]] = field(default_factory=dict)
    notice: str = ""


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def render(page: Page, progress: Callable[[int, int], None]) -> bytes:
    parts = (getattr(part, "part", part) for parts in page.sections.values() for part in parts)
    total, drawn = sum(isinstance(part, Picture) for part in parts), itertools.count()

    def image(picture: Picture) -> str:
        progress(next(drawn), total)
        return _png_in_base64(picture)

    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(image=image, kind=lambda part: type(part).__name__)
    template = templates.get_template("page.html")
    html = template.render(page=page, version=software_version(), longest=LONGEST_TABLE)
    return html.replace("\0", " ").encode(errors="replace")


def sealed(html: bytes, topic: str) -> bytes:
    """With a checksum at its end, by which a later report on this topic knows it as its own."""
    digest = hashlib.sha256(topic.encode(errors="replace") + html).hexdigest()
    return html + f"\n<!-- gridrig report 1 {digest} -->\n".encode()


def is_untouched_report(path: Path, topic: str) -> bool:
    seal_bytes = len(sealed(b"", topic))
    try:
        if path.is_symlink() or not path.is_file():
            return False
        with path.open("rb") as file:
            if file.read(15) != b"<!doctype html>":
                return False
        content = path.read_bytes()
    except OSError:
        return False
    return content == sealed(content[:-seal_bytes], topic)


def _png_in_base64(picture: Picture) -> str:
    with rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = FigureCanvasAgg(picture.draw())
        canvas.figure.set_dpi(_DOTS_PER_INCH)
        canvas.draw()
    image, png = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"), BytesIO()
    # With a palette a figure is a third of the size, and a report fits in an email.
    image.quantize(method=Image.Quantize.MAXCOVERAGE).save(png, "png")
    return base64.b64encode(png.getvalue()).decode()
