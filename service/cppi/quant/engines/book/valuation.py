"""A book's accounts in groups that are each priced at once, and those in chunks that workers can share."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cppi.errors import InvalidInput
from cppi.quant.base import Floats, Integers, Notice
from cppi.quant.contracts.book import Book
from cppi.quant.engines.base import Budget, Uncovered
from cppi.quant.engines.book.figures import BookResult, Question, Remark
from cppi.quant.engines.book.maturities import whole_periods
from cppi.quant.engines.book.shared_grid import SharedGrid, is_stationary, model_of
from cppi.quant.engines.book.single_accounts import alike, price_alone, seconds_alone
from cppi.quant.threads import Progress, unwatched
from cppi.quant.work import Chunk, Part, Round, Work

# A mesh suits maturities that are within this factor of each other.
_BAND = 4
_CHUNK_SECONDS, _MOST_CHUNKS = 2.0, 500
# Budgets are for two cores, and a grid runs on one. It is refined up to this many times its least cost.
_CORES, _REFINING = 2, 40
# The cost of so many groups stands for that of all.
_SAMPLED = 9


class _Group(NamedTuple):
    accounts: Integers
    shares_grid: bool


class BookValuation(Work[BookResult]):
    """`blame` rewords a refusal so that it names the account at this position."""

    def __init__(
        self, book: Book, question: Question, budget: Budget, blame: Callable[[int, InvalidInput], InvalidInput]
    ) -> None:
        self._book, self._question, self._budget, self._blame = book, question, budget, blame
        self._period: float | None = None
        self._groups = self._grouped()
        self._grids: dict[int, SharedGrid] = {}
        self._costs = self._estimated_costs()
        budget.check(float(self._costs.sum()))

    def next_round(self, parts: list[Part]) -> Round | None:
        if parts:
            return None
        done = np.cumsum(self._costs) // max(_CHUNK_SECONDS, self._costs.sum() / _MOST_CHUNKS)
        edges = [0, *(1 + np.flatnonzero(np.diff(done))).tolist(), len(self._groups)]
        return Round(list(map(Chunk, edges, edges[1:])))

    def run(self, chunk: Chunk, progress: Progress = unwatched) -> Part:
        found = []
        for at in range(*chunk):
            done = (at - chunk.first) / (chunk.last - chunk.first)
            found += self._price(at, lambda _, done=done: progress(done))  # type: ignore[misc]
        remarks: dict[str, tuple[int, str, list[int]]] = {}
        for accounts, result in found:
            for notice, some in (remark for remark in result.remarks if len(remark.accounts)):
                concerned = accounts[some].tolist()
                first, message, earlier = remarks.get(notice.code, (len(self._book), "", []))
                earlier += concerned
                remarks[notice.code] = (*min((first, message), (min(concerned), notice.message)), earlier)
        return {
            "accounts": np.concatenate([accounts for accounts, _ in found]).tolist(),
            "figures": {
                name: np.hstack([each.figures[name] for _, each in found]).tolist() for name in found[0][1].figures
            },
            "methods": sorted({method for _, each in found for method in each.methods}),
            "remarks": remarks,
        }

    def finish(self, parts: list[Part]) -> BookResult:
        figures = {name: np.empty((2, len(self._book))) for name in parts[0]["figures"]}
        for part in parts:
            accounts = np.array(part["accounts"])
            for name, rows in part["figures"].items():
                figures[name][:, accounts] = rows
        remarks = []
        for code in sorted({code for part in parts for code in part["remarks"]}):
            each = [part["remarks"][code] for part in parts if code in part["remarks"]]
            accounts = np.unique(np.concatenate([concerned for _, _, concerned in each]))
            remarks.append(Remark(Notice(code=code, message=min(remark[:2] for remark in each)[1]), accounts))
        return BookResult(figures, {method for part in parts for method in part["methods"]}, remarks)

    def _grouped(self) -> list[_Group]:
        book = self._book
        order = np.argsort(book.years, kind="stable")
        shared, alone = order[book.guarantees[order] > 0], order[book.guarantees[order] == 0]
        if not (len(shared) > 1 and self._can_share(book.part(shared))):
            return self._alone(order)
        keys = book.years[shared]
        if self._period:
            periods = np.maximum(whole_periods(keys, self._period), 1)
            keys = np.floor(np.log(periods[-1] / periods) / np.log(_BAND) + 1e-9)
        groups = np.split(shared, 1 + np.flatnonzero(np.diff(keys)))
        return [_Group(accounts, len(accounts) > 1) for accounts in groups] + self._alone(alone)

    def _can_share(self, book: Book) -> bool:
        sheet = book.sheet(1.0, 1.0, float(book.years[-1]))
        if self._question.engine.named_method not in (None, "grid") or sheet.continuous:
            return False
        try:
            model = model_of(book, max(len(sheet.years), 2) / sheet.per_year)[0]
        except Uncovered:
            return False
        self._period = 1 / sheet.per_year if is_stationary(model) else None
        return True

    def _alone(self, accounts: Integers) -> list[_Group]:
        if not len(accounts):
            return []
        in_money = bool(self._book.sheet(1.0, 1.0, 1.0).strategy.cash_flows)
        return [_Group(accounts[some], False) for some in alike(self._book.part(accounts), in_money)]

    def _estimated_costs(self) -> Floats:
        """In core-seconds. Groups are in the order of their years, on which the cost mostly depends."""
        places = np.unique(np.linspace(0, len(self._groups) - 1, _SAMPLED).round().astype(int))
        return np.interp(np.arange(len(self._groups)), places, [self._least_cost(at) for at in places.tolist()])

    def _least_cost(self, at: int) -> float:
        self._budget.progress(0.0)
        if grid := self._grid(at):
            self._grids[at] = grid
            return _CORES * grid.seconds()
        account, count = int(self._groups[at].accounts[-1]), len(self._groups[at].accounts)
        try:
            return seconds_alone(self._book, account, self._question) * (count if self._groups[at].shares_grid else 1)
        except InvalidInput as error:
            raise self._blame(account, error) from None

    def _grid(self, at: int) -> SharedGrid | None:
        if self._groups[at].shares_grid:
            with suppress(Uncovered):
                return SharedGrid(self._book.part(self._groups[at].accounts), self._question, self._period)
        return None

    def _price(self, at: int, progress: Progress) -> list[tuple[Integers, BookResult]]:
        accounts, cost = self._groups[at].accounts, float(self._costs[at])
        allowed = self._budget.core_seconds * cost / float(self._costs.sum())
        if grid := self._grids.pop(at, None) or self._grid(at):
            return [(accounts, grid.price(min(allowed, max(_REFINING * cost, 4.0)) / _CORES, progress))]
        found, groups = [], self._alone(accounts) if self._groups[at].shares_grid else [self._groups[at]]
        for some, _ in groups:
            try:
                found.append(
                    (some, price_alone(self._book.part(some), self._question, allowed / len(groups), progress))
                )
            except InvalidInput as error:
                raise self._blame(int(some[0]), error) from None
        return found
