"""The outcome of a χ² test of fit."""

from dataclasses import dataclass

from scipy.special import chdtrc

LEVEL = 0.05


@dataclass(frozen=True)
class Pearson:
    statistic: float
    degrees_of_freedom: float

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.degrees_of_freedom, self.statistic))
