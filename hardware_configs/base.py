"""What every settings table is built from."""

from typing import Any, dataclass_transform

import msgspec


@dataclass_transform(frozen_default=True)
class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One table of a rig or experiment file.

    Describe each field: `volume_ul: Annotated[float, about("Size of a drop.", gt=0)] = 10.0`.
    Check fields against each other in `__post_init__`, raising ValueError with the fix.
    """


def about(description: str, **limits: Any) -> msgspec.Meta:
    """A field's entry in the settings reference, with msgspec limits such as `gt` and `le`."""
    return msgspec.Meta(description=description, **limits)


def file(description: str) -> msgspec.Meta:
    """A field that names a file: found beside the settings file, and saved with the session."""
    return msgspec.Meta(description=description, extra={"file": True})


def limits(**bounds: Any) -> msgspec.Meta:
    """Limits on an optional field: `Annotated[Annotated[int, limits(gt=0)] | None, about(...)]`."""
    return msgspec.Meta(**bounds)
