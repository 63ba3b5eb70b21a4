import pytest

from tests.rig.devices.infusion.lab import Lab


@pytest.fixture
def make_lab(tmp_path):
    labs = []

    def make(*arguments, folder="session", **named):
        labs.append(Lab(tmp_path, folder, *arguments, **named))
        return labs[-1]

    yield make
    for lab in labs:
        lab.close()
