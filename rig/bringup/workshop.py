"""What the bring-up commands need from packages that they may not import."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Protocol

if TYPE_CHECKING:
    from hardware_configs.ephys import Ephys
    from hardware_configs.rig import Rig
    from rig.bringup.bench import Bench
    from rig.bringup.findings import Finding, Listening

Part = Literal["treadmill", "arduino", "bootloader", "pumps", "ephys"]

# Listens to Open Ephys for a few seconds, and calls the function often meanwhile.
Listen = Callable[["Ephys", Callable[[], object]], "Listening"]


class Power(Protocol):
    def __call__(
        self, rig: "Rig", *parts: Part, virtual: bool = False
    ) -> AbstractContextManager["Bench"]:
        """Switch on those of these parts that are simulated.

        They run in a thread, on real wires. With `virtual`, a simulated part runs on a virtual
        clock instead, which moves only in `Bench.pause`.
        """


@dataclass(frozen=True)
class Workshop:
    """main.py hands this to every command, as typer's `context.obj`."""

    power: Power
    list_screens: Callable[[], Sequence[object]]
    check_display: Callable[["Rig"], list["Finding"]]
    listen_to_ephys: Listen
    # Makes the stand-in for the dome, and for the person who looks at it.
    simulated_screen: Callable[..., Any]
