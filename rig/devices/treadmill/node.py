"""The treadmill process."""

from rig.devices.treadmill.fictrac import FictracNode
from rig.devices.treadmill.mice import MiceNode
from rig.runtime.node import Node, Setup


def build(setup: Setup) -> Node:
    return FictracNode(setup) if setup.rig.treadmill.kind == "fictrac" else MiceNode(setup)
