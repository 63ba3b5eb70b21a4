"""Settings of the Arduino and of what it drives."""

from typing import Annotated

from hardware_configs.base import Settings, about


class Valve(Settings):
    """The reward valve: volume = `ul_per_ms` × (opening time - `dead_ms`)."""

    ul_per_ms: Annotated[float, about("Flow while it is open.", gt=0, le=10)] = 0.2
    dead_ms: Annotated[float, about("Opening time that gives nothing.", ge=-50, le=100)] = 5.0
    calibrated: Annotated[str, about("When `gridrig calibrate valve` last ran.")] = ""

    def open_ms(self, volume_ul: float) -> float:
        return volume_ul / self.ul_per_ms + self.dead_ms

    def volume_ul(self, open_ms: float) -> float:
        return max(0.0, (open_ms - self.dead_ms) * self.ul_per_ms)


class Arduino(Settings):
    """The board that times rewards, puffs, tones and sync pulses."""

    port: Annotated[str, about("Its serial port, best a link in /dev/serial/by-id.")] = ""
    simulated: Annotated[bool, about("Use a model of the board.")] = False
    valve: Annotated[Valve, about("The reward valve's calibration.")] = Valve()
    sync_interval_s: Annotated[
        tuple[float, float], about("Shortest and longest time between sync pulses.")
    ] = (1.0, 3.0)
    sync_pulse_ms: Annotated[
        float, about("Length of a sync pulse. A camera needs over one frame.", ge=1, le=200)
    ] = 50.0
    lick_active_low: Annotated[bool, about("The lick sensor's line falls at contact.")] = False

    def __post_init__(self) -> None:
        shortest_s, longest_s = self.sync_interval_s
        least_s = max(0.1, 2 * self.sync_pulse_ms / 1000)
        if not least_s <= shortest_s <= longest_s - 0.1 <= 600:
            raise ValueError(
                f"sync_interval_s must be [shortest, longest], from {least_s:g} to 600 s and at "
                "least 0.1 s apart, since clocks are matched by the pattern. Try [1, 3]."
            )
