"""Settings of the syringe pumps and of an experiment's infusions."""

from collections.abc import Sequence
from typing import Annotated, Literal

from hardware_configs.base import Settings, about, limits


class Pump(Settings):
    """A syringe pump. One with two syringes can serve both sides at once."""

    name: Annotated[
        str, about("A pump named `left` or `right` serves that side.", min_length=1, max_length=40)
    ] = "pump"
    kind: Annotated[
        Literal["manual", "ne-1000", "pump-11-elite"],
        about("Operated by hand, or a New Era or Harvard pump on a serial port."),
    ] = "manual"
    simulated: Annotated[bool, about("Use a model of the pump.")] = False
    port: Annotated[str, about("Its serial port, best a link in /dev/serial/by-id.")] = ""
    baud: Annotated[
        Annotated[int, limits(ge=300, le=921_600)] | None,
        about("By default 19200 for `ne-1000` and 115200 for `pump-11-elite`."),
    ] = None
    address: Annotated[int, about("The address set on the pump.", ge=0, le=99)] = 0
    syringe_diameter_mm: Annotated[
        Annotated[float, limits(ge=0.1, le=50)] | None,
        about("The syringe's inner diameter. A serial pump needs it."),
    ] = None
    max_rate_ul_min: Annotated[float, about("A faster infusion is refused.", gt=0, le=1000)] = 1.0
    max_volume_ul: Annotated[float, about("A larger infusion is refused.", gt=0, le=1000)] = 2.0
    ttl_while_running: Annotated[
        Literal["high", "low"] | None,
        about("For a `manual` pump wired to the Arduino: that input's level while it runs."),
    ] = None

    def __post_init__(self) -> None:
        if self.kind == "manual":
            if self.port and not self.simulated:
                raise ValueError('A pump with a port needs kind = "ne-1000" or "pump-11-elite".')
            return
        if self.ttl_while_running:
            raise ValueError("ttl_while_running is for a manual pump. Remove it.")
        if not self.port and not self.simulated:
            raise ValueError("port is missing. `gridrig devices` lists the serial ports.")
        if self.syringe_diameter_mm is None:
            raise ValueError("syringe_diameter_mm is missing. The syringe's maker states it.")


class Infusion(Settings):
    """One planned infusion, through one cannula."""

    drug: Annotated[str, about("What is infused.", min_length=1, max_length=80)]
    volume_ul: Annotated[float, about("How much.", ge=0.005, le=1000)]
    rate_ul_min: Annotated[float, about("How fast.", ge=0.001, le=1000)]
    concentration_ug_ul: Annotated[float, about("0 for a vehicle.", ge=0, le=1000)] = 0.0
    site: Annotated[str, about("Where in the brain.", max_length=80)] = ""
    side: Annotated[Literal["left", "right", "midline"] | None, about("Which side.")] = None
    pump: Annotated[
        str | None,
        about("By default the pump named for its side, or the only pump. With none, by hand."),
    ] = None
    block: Annotated[
        str | None, about("The block in which it is due. By default the first of kind `infusion`.")
    ] = None
    delay_minutes: Annotated[
        float, about("Due this long after the block's first infusion began.", ge=0, le=1440)
    ] = 0.0
    retract_after_minutes: Annotated[
        float, about("The prompt to retract the cannula comes this long after.", ge=0, le=120)
    ] = 2.0
    simulated_onset_minutes: Annotated[
        float, about("Time constant of the simulated drug's effect.", ge=0.01, le=1000)
    ] = 25.0

    def pump_among(self, pumps: Sequence[Pump]) -> Pump | None:
        """The pump that gives it, if the rig has one that fits."""
        if self.pump is None and len(pumps) == 1 and pumps[0].name not in ("left", "right"):
            return pumps[0]
        return next((pump for pump in pumps if pump.name == (self.pump or self.side)), None)
