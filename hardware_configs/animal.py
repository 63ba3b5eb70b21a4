"""An animal's details, kept as `animal.toml` in the folder of its sessions."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from hardware_configs.base import Settings, about, limits
from hardware_configs.checking import convert, tidy
from hardware_configs.errors import InputError
from hardware_configs.loader import parse_toml

ANIMAL_FILE = "animal.toml"


class Weighing(Settings):
    """The animal's weight on one day."""

    day: Annotated[date, about("When it was weighed.")]
    weight_g: Annotated[float, about("Its weight.", gt=0, le=5000)]


class Animal(Settings):
    """What is known of an animal. Whatever is left out is exported as unknown."""

    format: Annotated[int, about("Version of this file's format.")] = 1
    name: Annotated[str, about("As in `--animal`. If given, it must be the session's.")] = ""
    species: Annotated[str, about('Its Latin name, such as "Mus musculus".')] = ""
    sex: Annotated[Literal["female", "male", "unknown", "F", "M", "U"], about("Its sex.")] = "U"
    date_of_birth: Annotated[date | None, about("The day of its birth.")] = None
    birth_within_days: Annotated[
        int, about("How many days that date may be out, either way.", ge=0, le=1000)
    ] = 0
    strain: Annotated[str, about('Such as "C57BL/6J".')] = ""
    genotype: Annotated[str, about('Such as "Pvalb-IRES-Cre/wt".')] = ""
    description: Annotated[str, about("Anything else about it.")] = ""
    surgery: Annotated[str, about("What was implanted, where and when.")] = ""
    lfp_site: Annotated[str, about('Where the LFP is from, in Allen atlas terms: "ENTm".')] = ""
    patch_site: Annotated[str, about("Where cells are patched, in the same terms.")] = ""
    weighings: Annotated[tuple[Weighing, ...], about("Its weight, day by day.")] = ()
    daily_water_ul: Annotated[
        Annotated[float, limits(gt=0, le=100_000)] | None,
        about("The least that it must drink in a day."),
    ] = None
    experimenters: Annotated[tuple[str, ...], about('Each as "Family name, Given name".')] = ()
    lab: Annotated[str, about("The lab's name.")] = ""
    institution: Annotated[str, about("The institution's name.")] = ""

    def __post_init__(self) -> None:
        if self.species and not re.fullmatch(r"[a-z]+\s+[a-z]+", self.species.strip().lower()):
            raise ValueError(
                f'species: "{self.species[:60]}" is no Latin name of two words. '
                'A mouse is "Mus musculus", and a rat "Rattus norvegicus".'
            )
        if self.birth_within_days and self.date_of_birth is None:
            raise ValueError("birth_within_days needs a date_of_birth. Add the likeliest day.")

    def age_days(self, day: date) -> tuple[int, int] | None:
        """The least and the most that its age can be on that day."""
        if self.date_of_birth is None:
            return None
        days = (day - self.date_of_birth).days
        return max(0, days - self.birth_within_days), days + self.birth_within_days

    def weight_g(self, day: date) -> float | None:
        """The last weight of that day, if it was weighed."""
        return {weighing.day: weighing.weight_g for weighing in self.weighings}.get(day)


def load_animal(path: Path, name: str, day: date) -> Animal:
    """The file's details, having checked that they can be those of `name` on that day."""
    table = tidy(parse_toml(path), Animal, str(path), lambda _key, file: file)
    animal = convert(table, Animal, str(path))
    if animal.name and animal.name.strip().casefold() != name.casefold():
        raise InputError(
            f'{path}: name: this file is about "{animal.name}", and the session about "{name}". '
            "Correct the name, or give that animal its own folder and file."
        )
    if animal.date_of_birth and animal.date_of_birth > day:
        raise InputError(
            f"{path}: date_of_birth: {animal.date_of_birth} is after the session on {day}. "
            "Write it as year-month-day."
        )
    return animal


def animal_in(folder: Path, name: str, day: date) -> Animal:
    """The details kept in an animal's folder. With no file there, nothing is known."""
    path = folder / ANIMAL_FILE
    return load_animal(path, name, day) if path.exists() else Animal()
