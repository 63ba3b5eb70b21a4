"""The patch that a photodiode watches, and the pattern in which it flips."""

from collections.abc import Iterator

BITS = 20
SEED = 0x5A96C


def patch_pattern(life: int = 0) -> Iterator[bool]:
    """Lit or dark, for each frame in turn: the maximal-length sequence of x²⁰ + x¹⁷ + 1.

    Any 20 frames in a row occur only once in 1,048,575 (4.8 hours at 60 Hz), so a photodiode's
    trace says which frames it saw, and where one stayed up too long.
    """
    state = SEED + life  # after a restart it goes on elsewhere in the sequence
    while True:
        bit = (state >> 19 ^ state >> 16) & 1
        state = (state << 1 | bit) & (1 << BITS) - 1
        yield bool(bit)
