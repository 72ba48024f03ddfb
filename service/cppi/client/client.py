"""One method for each route."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any, Self

from pydantic import BaseModel

from cppi.client.inputs import Inputs, as_query, is_path
from cppi.client.surfaces import SurfaceMethods
from cppi.client.transport import Answer, Transport, json_of, segment
from cppi.client.waiting import wait_for
from cppi.errors import CppiError
from cppi.operations.data.series_files import read_file
from cppi.quant.base import Notice
from cppi.runtime.failures import problem_of
from cppi.schemas.accounts import Accounts
from cppi.schemas.backtest import BacktestRequest, BacktestResponse
from cppi.schemas.batch import BatchRequest, BatchResponse
from cppi.schemas.common import Problem
from cppi.schemas.coverage import CoverageRequest, CoverageResponse
from cppi.schemas.decisions import DecisionList, DecisionResponse, DecisionSummary, ReplayResponse
from cppi.schemas.diagnostics import DiagnosticsRequest, DiagnosticsResponse
from cppi.schemas.gap_risk import GapRiskRequest, GapRiskResponse
from cppi.schemas.guarantee import GuaranteeRequest, GuaranteeResponse
from cppi.schemas.guarantee_book import GuaranteeAccounts, GuaranteeBookRequest, GuaranteeBookResponse
from cppi.schemas.jobs import JobKind, JobList, JobResponse, JobResult, JobStatus, JobSummary
from cppi.schemas.models import FitResponse, ModelsResponse
from cppi.schemas.multiplier import MultiplierRequest, MultiplierResponse
from cppi.schemas.multiplier_book import MultiplierBookRequest, MultiplierBookResponse, PortfolioAccounts
from cppi.schemas.portfolios import PortfolioList, TrackRecord
from cppi.schemas.probes import Status
from cppi.schemas.series import DeletedSeries, SeriesData, SeriesList, SeriesResponse, VersionList
from cppi.settings import read_settings

Day = date | str | None
# What a file of accounts is read as, by route and by kind of job.
_BOOKS: dict[str, type[Accounts]] = {
    "/multiplier/book": PortfolioAccounts,
    "multiplier-book": PortfolioAccounts,
    "/guarantee/book": GuaranteeAccounts,
    "guarantee-book": GuaranteeAccounts,
}


class Client(SurfaceMethods):
    """Calls a running service. A refusal, or a failure to reach it, raises a `CppiError`.

    A method takes a request model, keyword fields, or both. Wherever a series goes, it also takes a pandas Series of
    prices, a file's path, what `read_series` returns, or a stored series' id.
    """

    def __init__(
        self, base_url: str = "http://127.0.0.1:8000", api_key: str | None = None, timeout: float | None = 120.0
    ) -> None:
        self._transport = Transport(base_url, api_key, timeout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.close()

    def multiplier(
        self, request: MultiplierRequest | None = None, /, *, idempotency_key: str | None = None, **fields: Any
    ) -> MultiplierResponse:
        """The multiplier for the next period, and with a portfolio the trade."""
        return self._post(MultiplierResponse, "/multiplier", request, fields, idempotency_key)

    def multiplier_batch(
        self,
        requests: BatchRequest | Iterable[MultiplierRequest | Mapping[str, Any]],
        *,
        idempotency_key: str | None = None,
        fail_on: str | Sequence[str] | None = None,
        data_through: Day = None,
    ) -> BatchResponse:
        """For each request a response, or a `Problem`, which is not raised."""
        elements = requests.requests if isinstance(requests, BatchRequest) else requests
        fail_on = getattr(requests, "fail_on", None) if fail_on is None else fail_on
        data_through = getattr(requests, "data_through", None) if data_through is None else data_through
        prepared = [_batch_element(element, fail_on) for element in elements]
        unsent = BatchResponse.of([element for element in prepared if isinstance(element, Problem)])
        Inputs(unsent.warnings).check_warnings(fail_on)
        sent = [element[0] for element in prepared if not isinstance(element, Problem)]
        shared = {"fail_on": fail_on, "data_through": data_through}
        body = {"requests": sent} | {name: value for name, value in shared.items() if value is not None}
        batch = self._transport.call(
            BatchResponse, "POST", "/multiplier/batch", body=body, idempotency_key=idempotency_key
        )
        answers = iter(batch.results)
        return BatchResponse.of(
            [element if isinstance(element, Problem) else _warned(next(answers), element[1]) for element in prepared]
        )

    def multiplier_book(self, request: MultiplierBookRequest | None = None, /, **fields: Any) -> MultiplierBookResponse:
        """Every account's trade. `accounts` may also be a file's path, or a pandas table."""
        return self._post(MultiplierBookResponse, "/multiplier/book", request, fields)

    def gap_risk(self, request: GapRiskRequest | None = None, /, **fields: Any) -> GapRiskResponse:
        """The probability and the size of a breach of the floor."""
        return self._post(GapRiskResponse, "/gap-risk", request, fields)

    def guarantee(self, request: GuaranteeRequest | None = None, /, **fields: Any) -> GuaranteeResponse:
        """The price of a guarantee on a strategy."""
        return self._post(GuaranteeResponse, "/guarantee", request, fields)

    def guarantee_book(self, request: GuaranteeBookRequest | None = None, /, **fields: Any) -> GuaranteeBookResponse:
        """The price of every account's guarantee. `accounts` may also be a file's path, or a pandas table."""
        return self._post(GuaranteeBookResponse, "/guarantee/book", request, fields)

    def backtest(self, request: BacktestRequest | None = None, /, **fields: Any) -> BacktestResponse:
        """Walk-forward forecasts, and strategies run on them."""
        return self._post(BacktestResponse, "/backtest", request, fields)

    def coverage(self, request: CoverageRequest | None = None, /, **fields: Any) -> CoverageResponse:
        """Whether losses breached their forecast quantiles as often as promised."""
        return self._post(CoverageResponse, "/coverage", request, fields)

    def diagnostics(self, request: DiagnosticsRequest | None = None, /, **fields: Any) -> DiagnosticsResponse:
        """A series' statistics, and how well a model fits it."""
        return self._post(DiagnosticsResponse, "/diagnostics", request, fields)

    def put_series(
        self, series_id: str, series: Any = None, *, idempotency_key: str | None = None, **fields: Any
    ) -> SeriesResponse:
        """Store a series. With a path, the fields are the file's options, such as `column`; otherwise the series'."""
        path = f"/series/{segment(series_id)}"
        if _is_file(series):
            content = read_file(series, read_settings())
            return self._transport.call(
                SeriesResponse, "PUT", path, body=content, query=as_query(fields), idempotency_key=idempotency_key
            )
        return self._send_series("PUT", path, series, fields, idempotency_key)

    def append_series(
        self, series_id: str, series: Any = None, *, idempotency_key: str | None = None, **fields: Any
    ) -> SeriesResponse:
        """Append observations, given as to `put_series`. They may overlap what is stored."""
        return self._send_series("POST", f"/series/{segment(series_id)}/observations", series, fields, idempotency_key)

    def get_series(
        self,
        series_id: str,
        *,
        version: int | None = None,
        start: Day = None,
        end: Day = None,
        fail_on: str | Sequence[str] | None = None,
    ) -> SeriesData:
        """One version, by default the latest, with its observations."""
        query = as_query({"version": version, "start": start, "end": end, "fail_on": fail_on})
        return self._transport.call(SeriesData, "GET", f"/series/{segment(series_id)}", query=query)

    def list_series(self) -> SeriesList:
        return self._transport.call(SeriesList, "GET", "/series")

    def list_versions(self, series_id: str) -> VersionList:
        return self._transport.call(VersionList, "GET", f"/series/{segment(series_id)}/versions")

    def delete_series(self, series_id: str, *, idempotency_key: str | None = None) -> DeletedSeries:
        """Delete every version. Decisions keep their own copy of the data."""
        path = f"/series/{segment(series_id)}"
        return self._transport.call(DeletedSeries, "DELETE", path, idempotency_key=idempotency_key)

    def list_decisions(
        self,
        portfolio: str | None = None,
        *,
        start: Day = None,
        end: Day = None,
        limit: int | None = None,
        cursor: str | None = None,
    ) -> DecisionList:
        """One page, newest first."""
        query = {"portfolio": portfolio, "start": start, "end": end, "limit": limit, "cursor": cursor}
        return self._transport.call(DecisionList, "GET", "/decisions", query=query)

    def all_decisions(self, portfolio: str | None = None, **query: Any) -> Iterator[DecisionSummary]:
        """Every page of `list_decisions`, fetched as it is needed."""
        while True:
            page = self.list_decisions(portfolio, **query)
            yield from page.decisions
            if page.next_cursor is None:
                return
            query["cursor"] = page.next_cursor

    def get_decision(self, decision_id: str) -> DecisionResponse:
        return self._transport.call(DecisionResponse, "GET", f"/decisions/{segment(decision_id)}")

    def replay_decision(self, decision_id: str) -> ReplayResponse:
        """The recorded answer, and whether today's computation agrees."""
        return self._transport.call(ReplayResponse, "POST", f"/decisions/{segment(decision_id)}/replay")

    def list_portfolios(self, *, limit: int | None = None, cursor: str | None = None) -> PortfolioList:
        """One page in order of id, each with its latest decision."""
        return self._transport.call(PortfolioList, "GET", "/portfolios", query={"limit": limit, "cursor": cursor})

    def track_record(self, portfolio_id: str) -> TrackRecord:
        """The portfolio's forecasts beside the losses that followed, and their coverage tests."""
        return self._transport.call(TrackRecord, "GET", f"/portfolios/{segment(portfolio_id)}/record")

    def submit_job(
        self, kind: JobKind, request: BaseModel | None = None, /, *, idempotency_key: str | None = None, **fields: Any
    ) -> JobResponse:
        """Start a `guarantee`, `gap-risk`, `backtest` or book in the background, given as to that method."""
        inputs = Inputs(book=_BOOKS.get(kind))
        body = {"kind": kind, "request": inputs.request(request, fields)}
        job = self._transport.call(JobResponse, "POST", "/jobs", body=body, idempotency_key=idempotency_key)
        return _warned(job, inputs.warnings)

    def get_job(self, job_id: str) -> JobResponse:
        return self._transport.call(JobResponse, "GET", f"/jobs/{segment(job_id)}")

    def wait_for_job(
        self, job: JobSummary | str, *, timeout: float | None = None, progress: Callable[[float], None] | None = None
    ) -> JobResult:
        """The job's result; its error is raised. Outlasts a restart of the service. `timeout` is in seconds."""
        result = wait_for(partial(self.get_job, job if isinstance(job, str) else job.id), timeout, progress)
        # Only the submission knows of the warnings of files that were read here.
        own = [notice for notice in getattr(job, "warnings", ()) if notice.code != "no_worker"]
        return _warned(result, own)

    def cancel_job(self, job_id: str) -> JobResponse:
        return self._transport.call(JobResponse, "DELETE", f"/jobs/{segment(job_id)}")

    def list_jobs(
        self,
        *,
        status: JobStatus | None = None,
        kind: JobKind | None = None,
        limit: int | None = None,
        cursor: str | None = None,
    ) -> JobList:
        """One page, newest first."""
        query = {"status": status, "kind": kind, "limit": limit, "cursor": cursor}
        return self._transport.call(JobList, "GET", "/jobs", query=query)

    def list_models(self) -> ModelsResponse:
        """The presets."""
        return self._transport.call(ModelsResponse, "GET", "/models")

    def get_fit(self, fit_id: str) -> FitResponse:
        """The cached fit that a response's `model.id` names."""
        return self._transport.call(FitResponse, "GET", f"/models/{segment(fit_id)}")

    def health(self) -> Status:
        return self._transport.call(Status, "GET", "/health")

    def ready(self) -> Status:
        """Raises while the service warms up or has no database."""
        return self._transport.call(Status, "GET", "/ready")

    def metrics(self) -> str:
        """In Prometheus's text format."""
        return self._transport.send("GET", "/metrics").text

    def _post(
        self, kind: type[Answer], path: str, request: BaseModel | None, fields: dict[str, Any], key: str | None = None
    ) -> Answer:
        inputs = Inputs(book=_BOOKS.get(path))
        body = inputs.request(request, fields)
        return _warned(self._transport.call(kind, "POST", path, body=body, idempotency_key=key), inputs.warnings)

    def _send_series(
        self, method: str, path: str, series: Any, fields: dict[str, Any], key: str | None
    ) -> SeriesResponse:
        inputs = Inputs()
        body = inputs.upload(series, fields)
        answer = self._transport.call(SeriesResponse, method, path, body=body, idempotency_key=key)
        return _warned(answer, inputs.warnings)


def _is_file(series: Any) -> bool:
    """Where no stored series can be meant, any text is a path."""
    return isinstance(series, str) or is_path(series)


def _batch_element(element: Any, fail_on: Any) -> tuple[Any, list[Notice]] | Problem:
    """The element's fields and its files' warnings. What cannot even be sent must not spoil the batch either."""
    inputs = Inputs(default_fail_on=fail_on)
    try:
        fields = inputs.request(element, {}) if isinstance(element, BaseModel | Mapping) else element
        json_of(fields)
    except CppiError as error:
        return problem_of(error)
    return fields, inputs.warnings


def _warned(answer: Any, notices: list[Notice]) -> Any:
    """The answer, led by the warnings of the files that were read here."""
    if not notices or isinstance(answer, Problem):
        return answer
    return answer.model_copy(update={"warnings": [*notices, *answer.warnings]})
