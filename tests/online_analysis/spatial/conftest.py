import pytest

from tests.online_analysis.spatial.synthetic import forage


@pytest.fixture(scope="session")
def walk():
    return forage(minutes=10)


@pytest.fixture(scope="session")
def survey(walk):
    return walk.survey(shuffles=100)
