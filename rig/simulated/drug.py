"""A drug in the hippocampus: it spreads from the cannula, silences the tissue, and is cleared.

The figures give the course that Bonnevie et al. 2013 report for 0.27 µg of muscimol: silence well
within 30 minutes, lasting past 160, and gone by 6 to 24 hours. It is no pharmacological model.
"""

import math

_HALF_EFFECT_UG = 0.085
_STEEPNESS = 3
_CLEARANCE_PER_ONSET = 8
_VEHICLES = ("vehicle", "saline", "pbs", "acsf", "sham")


def is_vehicle(drug: str) -> bool:
    words = drug.lower().split()
    return bool(words) and (words[0] in _VEHICLES or words[-1] == "vehicle")


class Drug:
    def __init__(self, onset_minutes: float) -> None:
        self._onset_s = onset_minutes * 60
        self._at_cannula_ug = self._in_tissue_ug = 0.0

    def add(self, dose_ug: float) -> None:
        self._at_cannula_ug += dose_ug

    def advance(self, seconds: float) -> None:
        spread_ug = self._at_cannula_ug * -math.expm1(-seconds / self._onset_s)
        self._at_cannula_ug -= spread_ug
        self._in_tissue_ug *= math.exp(-seconds / (self._onset_s * _CLEARANCE_PER_ONSET))
        self._in_tissue_ug += spread_ug

    @property
    def drive(self) -> float:
        """1 without the drug, 0 when the hippocampus is silent."""
        return 1 / (1 + (self._in_tissue_ug / _HALF_EFFECT_UG) ** _STEEPNESS)
