"""The residuals' own law: filtered historical simulation (Barone-Adesi, Giannopoulos and Vosper 1999)."""

from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from cppi.quant.base import Floats, Notice, Vector
from cppi.quant.models.base import Law, Tail


class EmpiricalLaw(Law):
    residuals: Vector
    """Smallest first."""

    @cached_property
    def _shares(self) -> Floats:
        return np.linspace(0, 1, len(self.residuals))

    def quantile(self, probability: Floats) -> Floats:
        return np.interp(probability, self._shares, self.residuals[::-1])

    def survival(self, z: Floats) -> Floats:
        return np.interp(z, self.residuals, self._shares[::-1])

    def kinks(self) -> Floats:
        return self.residuals

    def parameters(self) -> dict[str, Any]:
        return {"minimum": float(self.residuals[0]), "maximum": float(self.residuals[-1])}

    def notices(self, probability: float) -> list[Notice]:
        count = len(self.residuals)
        if probability * count >= 1 - 1e-9:
            return []
        message = (
            f"{count} residuals say nothing of a probability below {1 / count:.2g}: this law has no loss beyond their "
            f"largest, {self.residuals[-1]:.3g} sigmas, so it understates the risk. Choose the `predictive-gpd` tail."
        )
        return [Notice(code="beyond_sample", message=message)]


class Empirical(Tail):
    """The standardised residuals, interpolated linearly from the smallest to the largest."""

    type: Literal["empirical"] = "empirical"
    fitted_type: ClassVar = EmpiricalLaw

    def fit(self, residuals: Floats) -> EmpiricalLaw:
        return EmpiricalLaw(residuals=np.sort(residuals))
