"""A history cut into rebalancing periods, and the sample of losses that a model is fitted to."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Flags, Floats, Integers, Notice
from cppi.quant.series.calendar import (
    DAYS_PER_YEAR,
    PERIODS_PER_YEAR,
    Frequency,
    Weekday,
    middle,
    period_numbers,
    to_date,
    usual_step,
    weekday_after,
)
from cppi.quant.series.history import History
from cppi.quant.series.observations import Compounding

_OBSERVATIONS_PER_PERIOD = {("daily", "weekly"): 5.0, ("daily", "monthly"): 21.0, ("weekly", "monthly"): 52 / 12}


@dataclass(frozen=True)
class FineSample:
    """The losses between observations, where a period holds several."""

    losses: Floats
    marks: Integers
    """How many of these losses are known before each period of the sample, and before the next one."""
    per_period: int


@dataclass(frozen=True)
class Sample:
    losses: Floats
    """One for each period, oldest first, without those that span a gap. A loss is positive."""
    fine: FineSample | None = None


def losses_of(log_returns: Floats, compounding: Compounding) -> Floats:
    return -log_returns if compounding == "log" else -np.expm1(np.minimum(log_returns, 50.0))


@dataclass(frozen=True)
class Periods:
    history: History
    closes: Integers
    """The observation that closes each period, after the one that opens the first."""
    log_returns: Floats
    gaps: Flags
    """Which periods span a hole in the data."""
    rebalance: Frequency | None
    notices: tuple[Notice, ...]

    def __len__(self) -> int:
        return len(self.log_returns)

    @property
    def days(self) -> Integers | None:
        """The day on which the first period opens, then the day on which each closes."""
        return None if self.history.days is None else self.history.days[self.closes]

    @property
    def as_of(self) -> date | None:
        return None if self.history.days is None else to_date(self.history.days[-1])

    @property
    def years(self) -> float | None:
        """The length of one period; unknown for undated data of no stated frequency."""
        if self.rebalance is not None:
            return 1 / PERIODS_PER_YEAR[self.rebalance]
        days = self.history.days
        return None if days is None or len(days) < 2 else usual_step(days) / DAYS_PER_YEAR

    def years_for(self, need: str) -> float:
        """The length of one period, which `need` cannot do without."""
        if self.years is None:
            raise InvalidInput(
                "frequency_needed", f"{need} needs the length of a period. Give the series `dates` or a `frequency`."
            )
        return self.years

    def interest(self, rate: float) -> float:
        """One period's simple interest at this annual, continuously compounded rate."""
        return float(np.expm1(rate * self.years_for("A non-zero `rate`"))) if rate else 0.0

    @property
    def regroups(self) -> bool:
        """Whether a shorter history is cut elsewhere: months of 4, 5 and 4 undated weeks are counted from the last."""
        return self.history.days is None and (self.history.frequency, self.rebalance) == ("weekly", "monthly")

    def as_known_before(self, period: int) -> tuple["Periods", int]:
        """The periods that a history ending as this one opens would give, and how many of them there are by then."""
        if not self.regroups:
            return self, period
        known = resample(replace(self.history, log_returns=self.history.log_returns[: self.closes[period]]), "monthly")
        return known, len(known)

    def sample(self, compounding: Compounding, fine: bool = False, first: int = 0, last: int | None = None) -> Sample:
        """The losses of periods `first` to `last` − 1, as if the data held nothing else."""
        last = len(self) if last is None else last
        usable = ~self.gaps[first:last]
        losses = losses_of(self.log_returns[first:last][usable], compounding)
        if not fine or not len(losses):
            return Sample(losses)
        closes = self.closes[first : last + 1]
        per_period = round(middle((closes[1:] - closes[:-1])[usable]))
        if per_period == 1:
            return Sample(losses)
        opening = closes[0] if first else 0
        steps, marks = self.history.log_returns[opening : closes[-1]], closes - opening
        if self.gaps.any():
            kept = ~self.history.gaps()[opening : closes[-1]]
            steps, marks = steps[kept], np.concatenate(([0], np.cumsum(kept)))[marks[np.append(usable, True)]]
        return Sample(losses, FineSample(losses_of(steps, compounding), marks, per_period))


def resample(
    history: History, rebalance: Frequency | None, week_ends: Weekday = "sunday", keep_first_part: bool = False
) -> Periods:
    """Cut at each period's last observation. What precedes the first such close is dropped unless it is to be kept."""
    rebalance = _rebalance_for(history, rebalance)
    steps, days = len(history.log_returns), history.days
    notices = list(history.notices)
    if rebalance is None or rebalance == "daily" or (days is None and rebalance == history.frequency):
        closes = np.arange(steps + 1)
    elif days is None:
        length = _OBSERVATIONS_PER_PERIOD[str(history.frequency), rebalance]
        closes = steps - np.round(length * np.arange(int(steps / length), -1, -1)).astype(np.int64)
    else:
        numbers = period_numbers(days, rebalance, week_ends)
        closes = np.append(np.flatnonzero(numbers[1:] != numbers[:-1]), steps)
        notices += _partial_period(history, days, closes, rebalance, week_ends)
    if keep_first_part and closes[0] > 0:
        closes = np.concatenate(([0], closes))
    log_returns, gaps = history.log_returns, history.gaps()
    if len(closes) == 1:
        log_returns, gaps = log_returns[:0], gaps[:0]
    elif len(closes) <= steps:
        log_returns, gaps = np.add.reduceat(log_returns, closes[:-1]), np.logical_or.reduceat(gaps, closes[:-1])
    notices += _uneven_spacing(days, history.frequency, rebalance)
    return Periods(history, closes, log_returns, gaps, rebalance, tuple(notices))


def _rebalance_for(history: History, asked: Frequency | None) -> Frequency | None:
    frequency, days = history.frequency, history.days
    if asked is None:
        return "weekly" if frequency == "daily" else frequency
    if frequency is None and days is None:
        if asked == "daily":
            # Nothing is finer than a day, so daily rebalancing states the frequency, also for a rate.
            return asked
        raise InvalidInput(
            "frequency_needed",
            f"`rebalance` is {asked}, but the series has neither `dates` nor a `frequency`. Give one of them.",
            loc=["rebalance"],
        )
    if frequency is not None:
        too_fine, spacing = PERIODS_PER_YEAR[asked] > PERIODS_PER_YEAR[frequency], str(frequency)
    else:
        step = usual_step(days) if days is not None and len(days) > 1 else 0
        too_fine, spacing = step > DAYS_PER_YEAR / PERIODS_PER_YEAR[asked], f"{step:g} days apart"
    if too_fine:
        raise InvalidInput(
            "rebalance_too_fine",
            f"`rebalance` is {asked}, but the data are {spacing}. Send finer data, or leave `rebalance` out.",
            loc=["rebalance"],
        )
    return asked


def _partial_period(
    history: History, days: Integers, closes: Integers, rebalance: Frequency, week_ends: Weekday
) -> list[Notice]:
    last = int(days[-1])
    if history.frequency == rebalance:
        # Vendors often end a weekly or monthly file with the period so far.
        partial = len(days) > 2 and days[-1] - days[closes[-2:][0]] < 0.7 * usual_step(days)
    else:
        following = weekday_after(last) if history.frequency == "daily" else last + 7
        this, next_one = period_numbers(np.array([last, following]), rebalance, week_ends)
        recent = days[closes[-9:-1]]
        # A market that closes its week on Thursday has no Friday to wait for.
        usual_close = rebalance == "weekly" and 2 * np.count_nonzero(recent % 7 == last % 7) > len(recent)
        partial = this == next_one and not usual_close
    if not partial:
        return []
    message = (
        f"The data end on {to_date(last):%A %Y-%m-%d}, inside a {rebalance} period, which is counted as if it had "
        "closed. The forecast is for one whole period from that date."
    )
    return [Notice(code="partial_period", message=message)]


def _uneven_spacing(days: Integers | None, frequency: Frequency | None, rebalance: Frequency | None) -> list[Notice]:
    """A history spliced from, say, monthly and daily closes would pass a month's move off as a day's."""
    if days is None or frequency is None or rebalance is None or len(days) < 30:
        return []
    longest_usual = {"daily": 5, "weekly": 11, "monthly": 45}[frequency]
    long_steps = np.count_nonzero(days[1:] - days[:-1] > longest_usual)
    if long_steps <= 0.05 * len(days):
        return []
    message = (
        f"The data are mostly {frequency}, but {long_steps} steps are longer than {longest_usual} days. "
        "Use `start` to leave out a part that was recorded less often."
    )
    return [Notice(code="uneven_frequency", message=message)]
