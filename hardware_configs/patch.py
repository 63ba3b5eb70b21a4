"""Settings of whole-cell recordings."""

from typing import Annotated, Literal

from hardware_configs.base import Settings, about, limits

CellModel = Literal["hybrid", "interference", "attractor", "ramp", "barry", "barry-low"]


class SimulatedPatch(Settings):
    """The cell on a simulated rig's pipette."""

    model: Annotated[CellModel, about("What drives the cell.")] = "hybrid"
    access_mohm: Annotated[float, about("The pipette's access resistance.", ge=0, le=500)] = 40.0
    steps_pa: Annotated[
        tuple[Annotated[float, limits(ge=-2000, le=2000)], ...],
        about("Current steps of 1 s, one every 2 s from 3 s after break-in.", max_length=50),
    ] = (-150.0, -150.0, -150.0, 150.0, 400.0)
    lost_after_s: Annotated[
        Annotated[float, limits(gt=0)] | None, about("When the seal fails. By default, never.")
    ] = None


class Patch(Settings):
    """An experiment with this table records and analyses the membrane potential."""

    running_cm_s: Annotated[
        float, about("Maps and fields use only faster running.", gt=0, le=100)
    ] = 5.0
    resting_cm_s: Annotated[float, about("Anything slower is rest.", gt=0, le=100)] = 0.5
    rate_smoothing_cm: Annotated[
        float, about("Standard deviation of the rate map's kernel.", ge=0.2, le=50)
    ] = 3.0
    vm_smoothing_cm: Annotated[
        float, about("The same for the maps of Vm and theta.", ge=0.2, le=50)
    ] = 1.0
    spectrum_window_s: Annotated[
        float, about("Length of the spectra's Hann window.", ge=0.1, le=2)
    ] = 0.655
    correct_drift: Annotated[
        bool, about("Take a linear drift of the baseline out of the map of Vm.")
    ] = False
    bridge_balance_mohm: Annotated[
        float, about("The amplifier's bridge balance, which hides that much access.", ge=0, le=500)
    ] = 0.0
    subtract_access: Annotated[
        bool, about("Take the unbalanced access out of input resistance and sag.")
    ] = True
    max_access_mohm: Annotated[float, about("Alarm above this access resistance.", gt=0)] = 100.0
    simulated: Annotated[SimulatedPatch, about("For simulated rigs.")] = SimulatedPatch()

    def __post_init__(self) -> None:
        if self.resting_cm_s > self.running_cm_s:
            raise ValueError("resting_cm_s is above running_cm_s. Lower it.")
