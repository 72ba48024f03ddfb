"""Settings, read from environment variables whose names start with CPPI_."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from platformdirs import user_data_path
from pydantic import AfterValidator, BeforeValidator, Field, IPvAnyNetwork, SecretStr, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from cppi.errors import InvalidInput
from cppi.warning_codes import codes_in, known_codes

AboveZero = Annotated[int, Field(gt=0)]
Seconds = Annotated[float, Field(gt=0, allow_inf_nan=False)]


def _comma_separated(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    items = [item.strip() for item in given.split(",") if item.strip()]
    if not items:
        # Keys that a script failed to fill in must not leave the service open.
        raise ValueError("Give one or more values, separated by commas, or leave the variable out")
    return items


def _path_prefix(given: str) -> str:
    if not re.fullmatch(r"(/[\w~-][\w.~-]*)*/?", given, re.ASCII):
        raise ValueError("Give a path such as /risk/cppi, in letters, digits and - _ . ~")
    return given.rstrip("/")


def _warning_codes(given: Any) -> Any:
    return known_codes(codes_in(given) if isinstance(given, str) else given)


def _default_database_url() -> str:
    return f"sqlite:///{user_data_path('cppi') / 'cppi.db'}"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="CPPI_", env_ignore_empty=True, frozen=True)

    database_url: str = Field(default_factory=_default_database_url, repr=False)
    direct_database_url: str | None = Field(default=None, repr=False)
    """The same Postgres past any pooler, for the job engine, which needs sessions."""
    database_connections: Annotated[int, Field(ge=2)] = 20
    """The most that one process opens to `database_url`."""
    job_database_connections: Annotated[int, Field(ge=3)] = 8
    """The same for the job engine, which keeps one to listen on."""
    database_timeout_seconds: Annotated[Seconds, Field(ge=1, le=86_400)] = 10
    """The silence after which Postgres ends a transaction. A lock is awaited half as long again."""
    threads: AboveZero | None = None
    """For kernels, in each process. By default one for each core, within a container's CPU quota."""
    max_body_bytes: AboveZero = 16_000_000
    fail_on: Annotated[tuple[str, ...], NoDecode, BeforeValidator(_warning_codes)] = ()
    """Warnings to refuse, in requests that do not say."""
    max_observations: AboveZero = 200_000
    max_expanded_bytes: AboveZero = 200_000_000
    """What a workbook or an archive may unpack to."""
    max_request_seconds: Seconds = 30
    """The work of one HTTP request, as estimated for two cores before it starts."""
    max_job_seconds: Seconds = 3600
    """The same for a job, a command or a call from Python."""
    fit_cache_bytes: AboveZero = 256_000_000
    """Fits kept in the database."""
    fit_memory_bytes: AboveZero = 32_000_000
    """Fits kept in each process."""
    series_memory_bytes: AboveZero = 64_000_000
    """Stored series, and their periods, kept in each process."""
    max_batch_requests: AboveZero = 1000
    max_batch_observations: AboveZero = 20_000_000
    """In one batch, counting a series once for each model and calendar."""
    idempotency_seconds: Seconds = 30 * 86_400
    """How long an Idempotency-Key is remembered."""

    api_keys: Annotated[tuple[SecretStr, ...], NoDecode, BeforeValidator(_comma_separated)] = ()
    """Each NAME:ROLE:KEY, or a bare key with every right."""
    api_key_file: Path | None = None
    """Names, roles and hashes of further keys. A change needs no restart."""
    allow_no_keys: bool = False
    """Lets `cppi serve` listen beyond loopback without keys."""
    allowed_hosts: Annotated[tuple[str, ...], NoDecode, BeforeValidator(_comma_separated)] = ()
    """Names that a service without keys answers to, beside localhost. `*` is any."""
    path_prefix: Annotated[str, AfterValidator(_path_prefix)] = ""
    """Under which a proxy offers the service, such as /risk/cppi."""
    trusted_proxies: Annotated[tuple[IPvAnyNetwork, ...], NoDecode, BeforeValidator(_comma_separated)] = ()
    """Addresses or networks whose X-Forwarded-For and X-Forwarded-Proto are believed."""
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"
    shutdown_seconds: AboveZero = 30
    """How long calls in hand may go on after SIGTERM."""

    max_upload_seconds: Seconds = 60
    max_held_body_bytes: AboveZero = 64_000_000
    """Of all the large requests that one process has in hand."""
    max_heavy_calls: AboveZero = 4
    """Prices, backtests and batches that one process works on at once, and as many slow fits."""
    max_waiting_heavy_calls: Annotated[int, Field(ge=0)] = 32
    max_waiting_calls: Annotated[int, Field(ge=0)] = 256
    """Of all other kinds."""
    max_wait_seconds: Seconds = 30
    """Before a call starts."""

    run_jobs: bool = True
    """Whether `cppi serve` is a worker too."""
    max_open_jobs: AboveZero = 100
    """Queued or running, in the whole service."""
    max_running_jobs: AboveZero = 8
    job_retention_seconds: Seconds = 30 * 86_400
    """How long a job is kept after its end."""
    worker_timeout_seconds: Annotated[Seconds, Field(ge=1)] = 10
    """The silence after which a worker's work goes to others."""

    @property
    def needs_keys(self) -> bool:
        return bool(self.api_keys or self.api_key_file)


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        faults = [f"CPPI_{str(fault['loc'][0]).upper()}: {fault['msg']}" for fault in error.errors()]
        raise InvalidInput("invalid_setting", "; ".join(faults) + ".") from None
