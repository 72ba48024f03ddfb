"""Multipliers, gap risk and guarantee prices for portfolio insurance.

The names exported here are the public ones. Everything in a submodule is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cppi.version import __version__ as __version__

# Loaded on first use, so that the command line's help needs no numerical library.
_EXPORTS = {
    "client": ["Client"],
    "errors": ["CppiError"],
    "operations.research.backtest": ["backtest"],
    "operations.fund.batch": ["multiplier_batch"],
    "operations.fund.book": ["multiplier_book"],
    "operations.data.account_files": ["read_accounts", "write_accounts"],
    "operations.research.coverage": ["coverage"],
    "operations.fund.decisions": ["get_decision", "list_decisions"],
    "operations.research.diagnostics": ["diagnostics"],
    "operations.pricing.gap_risk": ["gap_risk"],
    "operations.pricing.guarantee": ["guarantee"],
    "operations.pricing.book": ["guarantee_book"],
    "operations.research.models": ["get_fit", "list_models"],
    "operations.fund.multiplier": ["multiplier"],
    "operations.data.series_files": ["Reading", "read_series"],
    "operations.pricing.calibration": ["calibrate"],
    "operations.data.surfaces": [
        "SurfaceReading",
        "delete_surface",
        "get_surface",
        "list_surface_versions",
        "list_surfaces",
        "put_surface",
        "read_surface",
    ],
    "quant.options.surface": ["InlineSurface"],
    "schemas.calibration": ["CalibrationRequest", "CalibrationResponse"],
    "schemas.surfaces": [
        "DeletedSurface",
        "SurfaceData",
        "SurfaceList",
        "SurfaceQuery",
        "SurfaceResponse",
        "SurfaceVersionList",
    ],
    "operations.fund.portfolios": ["list_portfolios"],
    "operations.fund.track_record": ["track_record"],
    "operations.fund.replay": ["replay_decision"],
    "operations.data.series": [
        "append_series",
        "delete_series",
        "get_series",
        "list_series",
        "list_versions",
        "put_series",
    ],
    "quant.series.observations": ["PriceSeries", "ReturnSeries"],
    "schemas.backtest": ["BacktestRequest", "BacktestResponse"],
    "schemas.batch": ["BatchRequest", "BatchResponse"],
    "schemas.multiplier_book": ["MultiplierBookRequest", "MultiplierBookResponse"],
    "schemas.common": ["Problem"],
    "schemas.coverage": ["CoverageRequest", "CoverageResponse"],
    "schemas.decisions": ["DecisionList", "DecisionQuery", "DecisionResponse", "ReplayResponse"],
    "schemas.diagnostics": ["DiagnosticsRequest", "DiagnosticsResponse"],
    "schemas.gap_risk": ["GapRiskRequest", "GapRiskResponse"],
    "schemas.guarantee": ["GuaranteeRequest", "GuaranteeResponse"],
    "schemas.guarantee_book": ["GuaranteeAccounts", "GuaranteeBookRequest", "GuaranteeBookResponse"],
    "schemas.jobs": ["JobList", "JobResponse"],
    "schemas.models": ["FitResponse", "ModelsResponse"],
    "schemas.multiplier": ["MultiplierRequest", "MultiplierResponse"],
    "schemas.portfolios": ["PortfolioList", "PortfolioQuery", "TrackRecord"],
    "schemas.probes": ["Status"],
    "schemas.series": [
        "AppendRequest",
        "DeletedSeries",
        "SeriesData",
        "SeriesList",
        "SeriesQuery",
        "SeriesResponse",
        "VersionList",
    ],
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}

# The same names for type checkers, which read neither the table nor a computed `__all__`.
if TYPE_CHECKING:
    from cppi.client import Client as Client
    from cppi.errors import CppiError as CppiError
    from cppi.operations.data.account_files import read_accounts as read_accounts
    from cppi.operations.data.account_files import write_accounts as write_accounts
    from cppi.operations.data.series import append_series as append_series
    from cppi.operations.data.series import delete_series as delete_series
    from cppi.operations.data.series import get_series as get_series
    from cppi.operations.data.series import list_series as list_series
    from cppi.operations.data.series import list_versions as list_versions
    from cppi.operations.data.series import put_series as put_series
    from cppi.operations.data.series_files import Reading as Reading
    from cppi.operations.data.series_files import read_series as read_series
    from cppi.operations.data.surfaces import SurfaceReading as SurfaceReading
    from cppi.operations.data.surfaces import delete_surface as delete_surface
    from cppi.operations.data.surfaces import get_surface as get_surface
    from cppi.operations.data.surfaces import list_surface_versions as list_surface_versions
    from cppi.operations.data.surfaces import list_surfaces as list_surfaces
    from cppi.operations.data.surfaces import put_surface as put_surface
    from cppi.operations.data.surfaces import read_surface as read_surface
    from cppi.operations.fund.batch import multiplier_batch as multiplier_batch
    from cppi.operations.fund.book import multiplier_book as multiplier_book
    from cppi.operations.fund.decisions import get_decision as get_decision
    from cppi.operations.fund.decisions import list_decisions as list_decisions
    from cppi.operations.fund.multiplier import multiplier as multiplier
    from cppi.operations.fund.portfolios import list_portfolios as list_portfolios
    from cppi.operations.fund.replay import replay_decision as replay_decision
    from cppi.operations.fund.track_record import track_record as track_record
    from cppi.operations.pricing.book import guarantee_book as guarantee_book
    from cppi.operations.pricing.calibration import calibrate as calibrate
    from cppi.operations.pricing.gap_risk import gap_risk as gap_risk
    from cppi.operations.pricing.guarantee import guarantee as guarantee
    from cppi.operations.research.backtest import backtest as backtest
    from cppi.operations.research.coverage import coverage as coverage
    from cppi.operations.research.diagnostics import diagnostics as diagnostics
    from cppi.operations.research.models import get_fit as get_fit
    from cppi.operations.research.models import list_models as list_models
    from cppi.quant.options.surface import InlineSurface as InlineSurface
    from cppi.quant.series.observations import PriceSeries as PriceSeries
    from cppi.quant.series.observations import ReturnSeries as ReturnSeries
    from cppi.schemas.backtest import BacktestRequest as BacktestRequest
    from cppi.schemas.backtest import BacktestResponse as BacktestResponse
    from cppi.schemas.batch import BatchRequest as BatchRequest
    from cppi.schemas.batch import BatchResponse as BatchResponse
    from cppi.schemas.calibration import CalibrationRequest as CalibrationRequest
    from cppi.schemas.calibration import CalibrationResponse as CalibrationResponse
    from cppi.schemas.common import Problem as Problem
    from cppi.schemas.coverage import CoverageRequest as CoverageRequest
    from cppi.schemas.coverage import CoverageResponse as CoverageResponse
    from cppi.schemas.decisions import DecisionList as DecisionList
    from cppi.schemas.decisions import DecisionQuery as DecisionQuery
    from cppi.schemas.decisions import DecisionResponse as DecisionResponse
    from cppi.schemas.decisions import ReplayResponse as ReplayResponse
    from cppi.schemas.diagnostics import DiagnosticsRequest as DiagnosticsRequest
    from cppi.schemas.diagnostics import DiagnosticsResponse as DiagnosticsResponse
    from cppi.schemas.gap_risk import GapRiskRequest as GapRiskRequest
    from cppi.schemas.gap_risk import GapRiskResponse as GapRiskResponse
    from cppi.schemas.guarantee import GuaranteeRequest as GuaranteeRequest
    from cppi.schemas.guarantee import GuaranteeResponse as GuaranteeResponse
    from cppi.schemas.guarantee_book import GuaranteeAccounts as GuaranteeAccounts
    from cppi.schemas.guarantee_book import GuaranteeBookRequest as GuaranteeBookRequest
    from cppi.schemas.guarantee_book import GuaranteeBookResponse as GuaranteeBookResponse
    from cppi.schemas.jobs import JobList as JobList
    from cppi.schemas.jobs import JobResponse as JobResponse
    from cppi.schemas.models import FitResponse as FitResponse
    from cppi.schemas.models import ModelsResponse as ModelsResponse
    from cppi.schemas.multiplier import MultiplierRequest as MultiplierRequest
    from cppi.schemas.multiplier import MultiplierResponse as MultiplierResponse
    from cppi.schemas.multiplier_book import MultiplierBookRequest as MultiplierBookRequest
    from cppi.schemas.multiplier_book import MultiplierBookResponse as MultiplierBookResponse
    from cppi.schemas.portfolios import PortfolioList as PortfolioList
    from cppi.schemas.portfolios import PortfolioQuery as PortfolioQuery
    from cppi.schemas.portfolios import TrackRecord as TrackRecord
    from cppi.schemas.probes import Status as Status
    from cppi.schemas.series import AppendRequest as AppendRequest
    from cppi.schemas.series import DeletedSeries as DeletedSeries
    from cppi.schemas.series import SeriesData as SeriesData
    from cppi.schemas.series import SeriesList as SeriesList
    from cppi.schemas.series import SeriesQuery as SeriesQuery
    from cppi.schemas.series import SeriesResponse as SeriesResponse
    from cppi.schemas.series import VersionList as VersionList
    from cppi.schemas.surfaces import DeletedSurface as DeletedSurface
    from cppi.schemas.surfaces import SurfaceData as SurfaceData
    from cppi.schemas.surfaces import SurfaceList as SurfaceList
    from cppi.schemas.surfaces import SurfaceQuery as SurfaceQuery
    from cppi.schemas.surfaces import SurfaceResponse as SurfaceResponse
    from cppi.schemas.surfaces import SurfaceVersionList as SurfaceVersionList
else:
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'cppi' has no attribute {name!r}")
        return getattr(import_module(f"cppi.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*_MODULES, "__version__"]
