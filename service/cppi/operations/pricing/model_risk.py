"""One deal priced under each model that can be calibrated to its surface."""

from dataclasses import dataclass
from typing import Any

from cppi.quant.base import Notice, distinct
from cppi.quant.options.models import MODELS, ModelName
from cppi.quant.threads import Progress, unwatched
from cppi.quant.work import Chunk, Part, Round, Work
from cppi.schemas.guarantee import GuaranteeResponse, ModelValue


@dataclass(frozen=True)
class ModelRisk(Work[GuaranteeResponse]):
    """The plans' rounds, one plan after another. A chunk's `first` also says whose it is, and so does each part."""

    plans: dict[ModelName, Work[GuaranteeResponse]]
    """The request's own model comes first."""
    errors: dict[ModelName, float]
    """Each calibration's, in implied volatility."""
    notices: list[Notice]

    def next_round(self, parts: list[Part]) -> Round | None:
        count = len(self.plans)
        for number, plan in enumerate(self.plans.values()):
            if (found := plan.next_round(_parts_of(number, parts))) is not None:
                chunks = [Chunk(count * first + number, last) for first, last in found.chunks]
                return Round(chunks, (number + found.progress_before) / count, (number + found.progress_after) / count)
        return None

    def run(self, chunk: Chunk, progress: Progress = unwatched) -> Part:
        first, number = divmod(chunk.first, len(self.plans))
        return {"plan": number, "part": list(self.plans.values())[number].run(Chunk(first, chunk.last), progress)}

    def finish(self, parts: list[Part]) -> GuaranteeResponse:
        prices = {
            model: plan.finish(_parts_of(number, parts)) for number, (model, plan) in enumerate(self.plans.items())
        }
        own, notices, rows = next(iter(prices.values())), list(self.notices), []
        for model in MODELS:
            price = prices.get(model)
            value, error = (price.value, price.std_error) if price else (None, None)
            rows.append(ModelValue(model=model, rmse=self.errors.get(model), value=value, std_error=error))
            theirs = [each for each in price.warnings if each not in own.warnings] if price else []
            notices += [each.model_copy(update={"message": f"Under {model}: {each.message}"}) for each in theirs]
        return own.model_copy(update={"model_risk": rows, "warnings": distinct(own.warnings + notices)})


def _parts_of(number: int, parts: list[Part]) -> list[Any]:
    return [part["part"] for part in parts if part["plan"] == number]
