"""Long computations are generators, so that the live process can break off between steps."""

from collections.abc import Generator
from typing import TypeVar

T = TypeVar("T")

# Each step takes some milliseconds, and the generator returns the result.
Steps = Generator[None, None, T]


def finish(steps: Steps[T]) -> T:
    """Run every step, and give the result."""
    while True:
        try:
            next(steps)
        except StopIteration as done:
            return done.value
