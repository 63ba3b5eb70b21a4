"""Settings of what the animal runs on."""

from typing import Annotated, Literal

from hardware_configs.base import Settings, about


class Mouse(Settings):
    """One optical mouse."""

    device: Annotated[
        str, about("Its link in /dev/input/by-path, which follows the USB socket.")
    ] = ""
    counts_per_cm: Annotated[
        float, about("Counts per centimetre of the ball's surface.", ge=1, le=50_000)
    ] = 2000.0
    angle_deg: Annotated[
        float,
        about(
            "How far the mouse is turned anticlockwise from nose-up, seen from behind it.",
            ge=-360,
            le=360,
        ),
    ] = 0.0


class Treadmill(Settings):
    """The ball or wheel, and its sensors."""

    kind: Annotated[
        Literal["ball", "wheel", "fictrac"],
        about("A ball read by two mice, a wheel read by the front mouse, or FicTrac."),
    ] = "ball"
    simulated: Annotated[bool, about("Let a simulated animal turn it.")] = False
    diameter_cm: Annotated[float, about("Diameter of the ball.", ge=0.5, le=100)] = 20.0
    front: Annotated[Mouse, about("The mouse at the front pole: pitch and yaw.")] = Mouse()
    left: Annotated[Mouse, about("The mouse at the left pole: roll and yaw.")] = Mouse()
    forward_gain: Annotated[
        float, about("Virtual centimetres per centimetre run.", ge=-20, le=20)
    ] = 1.0
    yaw_gain: Annotated[float, about("Degrees turned per degree of yaw.", ge=-20, le=20)] = 1.0
    roll_gain: Annotated[float, about("Degrees turned per degree of roll.", ge=-20, le=20)] = 0.5
    fictrac_port: Annotated[
        int, about("FicTrac's `sock_port`; its `sock_host` must be 127.0.0.1.", ge=1024, le=65535)
    ] = 11111
    calibrated: Annotated[str, about("When `gridrig calibrate ball` last ran.")] = ""

    def __post_init__(self) -> None:
        if self.simulated:
            return
        for name, mouse in self.mice().items():
            if not mouse.device:
                raise ValueError(f"{name}.device is missing. `gridrig devices` lists the mice.")
        if self.kind == "ball" and self.front.device == self.left.device:
            raise ValueError("front.device and left.device are one mouse. Give each its own.")

    def mice(self) -> dict[str, Mouse]:
        """The mice that this kind of treadmill uses, by name."""
        return {
            "ball": {"front": self.front, "left": self.left},
            "wheel": {"front": self.front},
            "fictrac": {},
        }[self.kind]
