"""Opens the serial pumps that an experiment needs, before its session begins."""

from rig.devices.infusion.plan import Planned, served_by
from rig.devices.pumps.dialect import PumpError
from rig.devices.pumps.link import PumpLink
from rig.runtime.node import Setup
from rig.runtime.wires import DeviceError


def open_pumps(setup: Setup, plan: dict[int, Planned]) -> list[PumpLink]:
    links = [
        PumpLink(pump, setup.wires, f"pumps[{number}].port")
        for number, pump in enumerate(setup.rig.pumps, start=1)
        if pump.kind != "manual" and served_by(pump, plan)
    ]
    if setup.life:
        return links  # a pump may now be running, or missing: either is dealt with as it comes
    for link in links:
        link.port.open()
        # A simulated pump answers only once the session runs.
        if not link.pump.simulated and not setup.virtual:
            _rehearse(link, served_by(link.pump, plan))
    return links


def _rehearse(link: PumpLink, infusions: list[Planned]) -> None:
    """Have the pump accept every setting now, and not after the baseline. Nothing moves."""
    try:
        link.converse(link.dialect.identify())
        for planned in reversed(infusions):
            settings = planned.settings
            link.converse(link.prepare(settings.rate_ul_min, settings.volume_ul, resume=False))
    except PumpError as error:
        raise DeviceError(f"{link.port.key}: the pump on {link.pump.port} {error}") from None
