"""Sessions on disk. Read one with `from rig.session.reader import Session`."""
