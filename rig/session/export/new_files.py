"""Output that appears whole or not at all, and never takes the place of a user's file."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from hardware_configs.errors import InputError
from rig.session.folder import sync_folder


def check_new(path: Path, option: str, *, may_be_empty_folder: bool = False) -> None:
    """Refuse a place that is taken or cannot be written to, before any work is done."""
    with _explained(path, option):
        is_empty = may_be_empty_folder and path.is_dir() and not any(path.iterdir())
        if (path.exists() or path.is_symlink()) and not is_empty:
            raise _taken(path, option)
        nearest = _nearest(path)
        if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(
                f"{path}: {nearest} is no folder that you may write to. "
                f"Name another place in {option}."
            )


@contextmanager
def new_files(
    folder: Path, option: str, may_replace: Callable[[Path], bool] = lambda _: False
) -> Iterator[Path]:
    """Gives a scratch folder. If all goes well, the files written there move into `folder`."""
    with (
        _explained(folder, option),
        _unwinding_when_ended(),
        TemporaryDirectory(prefix=".gridrig-", dir=_nearest(folder)) as scratch,
    ):
        yield Path(scratch)
        written = sorted(Path(scratch).iterdir())
        for file in written:
            with file.open("rb") as stream:
                os.fsync(stream.fileno())
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as undo:
            for file in written:
                target = folder / file.name
                if not may_replace(target):
                    _reserve(target, option)
                    undo.callback(target.unlink)
                file.replace(target)
            undo.pop_all()
        sync_folder(folder)


def _reserve(path: Path, option: str) -> None:
    """Renaming overwrites, and memory sticks have no hard links: so take the name first."""
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        raise _taken(path, option) from None


def _taken(path: Path, option: str) -> InputError:
    return InputError(f"{path} exists, and is never overwritten. Give a new name in {option}.")


def _nearest(path: Path) -> Path:
    return next(place for place in (path, *path.absolute().parents) if place.exists())


@contextmanager
def _explained(path: Path, option: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(
            f"{path}: {cause}. Nothing was written. Make room, or name another place in {option}."
        ) from None


@contextmanager
def _unwinding_when_ended() -> Iterator[None]:
    """Let `kill` or a closed terminal clear the scratch folder away, as Ctrl-C does."""
    with ExitStack() as restore:
        for number in (signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, lambda caught, _frame: sys.exit(128 + caught))
                restore.callback(signal.signal, number, signal.SIG_DFL)
        yield
