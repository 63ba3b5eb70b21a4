import random
from datetime import date

import pytest

from hardware_configs.animal import Animal, animal_in, load_animal
from hardware_configs.errors import InputError

DAY = date(2026, 3, 2)
TEXT = """\
name = "m12"
species = "Mus musculus"
sex = "female"
date_of_birth = 2025-12-08
experimenters = ["Müller, Zoë"]
daily_water_ul = 1000
weighings = [{ day = 2026-03-01, weight_g = 22.4 }, { day = 2026-03-02, weight_g = 22.1 }]
"""


def load(tmp_path, content):
    path = tmp_path / "animal.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_animal(path, "m12", DAY)


def test_age_and_weight_are_those_of_the_day(tmp_path):
    animal = load(tmp_path, TEXT)
    assert animal.age_days(DAY) == (84, 84)
    assert animal.weight_g(DAY) == 22.1
    assert animal.weight_g(date(2026, 3, 3)) is None


def test_an_uncertain_birth_gives_a_range(tmp_path):
    assert load(tmp_path, "birth_within_days = 7\n" + TEXT).age_days(DAY) == (77, 91)


def test_without_a_file_nothing_is_known(tmp_path):
    assert animal_in(tmp_path, "m12", DAY) == Animal()
    assert Animal().age_days(DAY) is None


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n").encode("cp1252"),
        TEXT.replace("sex = ", "Sex = ").replace('"female"', '"Female"'),
        TEXT.replace("2025-12-08", '"2025-12-08"'),
        TEXT.replace('["Müller, Zoë"]', '"Müller, Zoë"'),
    ],
)
def test_however_it_was_saved_it_reads_the_same(tmp_path, content):
    assert load(tmp_path, content) == load(tmp_path, TEXT)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('species = "mouse"', "Mus musculus"),
        ('sex = "femal"', 'Did you mean "female"'),
        ('date_of_birth = "08/12/2025"', "year-month-day"),
        ("date_of_birth = 2026-08-12", "after the session"),
        ("birth_within_days = 3", "needs a date_of_birth"),
        ('name = "m13"', 'about "m13"'),
        ("format = 2", "Upgrade"),
        ("weighings = [{ day = 2026-03-01, weight_g = -1 }]", r"weighings\[1\].weight_g"),
        ("stain = 'C57'", 'Did you mean "strain"'),
    ],
)
def test_a_mistake_names_the_file_and_the_fix(tmp_path, line, words):
    with pytest.raises(InputError, match=rf"animal\.toml: .*{words}"):
        load(tmp_path, line)


def test_garbage_is_read_or_refused_in_words(tmp_path):
    rng, refused = random.Random(1), 0
    for _ in range(300):
        content = bytearray(TEXT.encode())
        for _ in range(rng.randint(1, 3)):
            content[rng.randrange(len(content))] = rng.choice(b'0 9-"=[{.aT:\xff\x00')
        try:
            assert isinstance(load(tmp_path, bytes(content)), Animal)
        except InputError as error:
            refused += 1
            assert "animal.toml" in str(error)
    assert 100 < refused < 300
