"""Runs the application in uvicorn, in one process or several."""

import os
import signal
import socket
import sys
import tempfile
from typing import TYPE_CHECKING

import uvicorn
from uvicorn.config import STARTUP_FAILURE
from uvicorn.supervisors import Multiprocess

from cppi.api.access import is_loopback
from cppi.api.http_protocol import ProblemProtocol
from cppi.api.keys import KeyRing
from cppi.api.logs import log_as_json
from cppi.api.roles import ROLES
from cppi.errors import InvalidInput, Unavailable
from cppi.runtime.garbage import collect_rarely
from cppi.runtime.heap import share_one_heap
from cppi.settings import Settings, read_settings

if TYPE_CHECKING:
    from fastapi import FastAPI

# uvicorn's 5 s would kill a process that loads NumPy on a busy machine.
_HEALTH_CHECK_SECONDS = 60
# Longer than a proxy's usual 60 s, so that it never sends a request down a connection that is being closed.
_KEEP_ALIVE_SECONDS = 75
# How long a thread that computes in Python may keep the event loop waiting. The default is five times that.
_SWITCH_SECONDS = 0.001


def check_exposure(host: str, settings: Settings) -> None:
    if not (is_loopback(host) or settings.needs_keys or settings.allow_no_keys):
        raise InvalidInput(
            "keys_needed",
            f"On {host or 'every address'}, anyone on the network could read and change the data. Set CPPI_API_KEYS "
            "or CPPI_API_KEY_FILE, or CPPI_ALLOW_NO_KEYS=true if something else guards the port.",
        )


def check_settings(settings: Settings) -> None:
    """What a serving process would trip over only after the port is open."""
    KeyRing(settings)
    first = settings.path_prefix.partition("/")[2].partition("/")[0]
    if first in {route.split("/")[1] for route in ROLES} | {"docs", "workbench"}:
        # A path that the proxy has stripped could not be told from one that it has passed on.
        raise InvalidInput(
            "invalid_setting", f"CPPI_PATH_PREFIX begins with /{first}, as a route does. Choose another."
        )


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        detail = f"Cannot listen on {host}, port {port} ({error.strerror}). Choose another `--host` or `--port`."
        raise Unavailable("address_unavailable", detail) from None
    # Connections inherit this. Without uvloop nothing else sets it, and each answer would wait for a delayed ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    listener.set_inheritable(True)
    return listener


def application() -> "FastAPI":
    """Called by uvicorn in each process."""
    collect_rarely()
    from cppi.api.app import create_app

    share_one_heap()
    settings = read_settings()
    log_as_json(settings.log_level)
    sys.setswitchinterval(_SWITCH_SECONDS)
    return create_app(settings)


def run_server(listener: socket.socket, processes: int, settings: Settings) -> bool:
    """Until SIGTERM or SIGINT. False if a process failed to start."""
    config = uvicorn.Config(
        f"{__name__}:application",
        factory=True,
        workers=processes,
        lifespan="on",
        http=ProblemProtocol,
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        # uvicorn would believe any process on this machine.
        forwarded_allow_ips=[str(network) for network in settings.trusted_proxies],
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=settings.shutdown_seconds,
        timeout_worker_healthcheck=_HEALTH_CHECK_SECONDS,
    )
    if processes > 1:
        return _supervise(config, listener)
    server = uvicorn.Server(config)
    # uvicorn raises the signal again after a clean stop, which would make the exit status that of a crash.
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, server.handle_exit)
    server.run([listener])
    return server.started


class _Supervisor(Multiprocess):
    def terminate_all(self) -> None:
        # The port stays open while any process holds it, and new calls would wait there until they were reset.
        for listener in self.sockets:
            listener.close()
        super().terminate_all()


def _supervise(config: uvicorn.Config, listener: socket.socket) -> bool:
    with tempfile.TemporaryDirectory(prefix="cppi-metrics-") as folder:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        supervisor = _Supervisor(config, sockets=[listener])
        supervisor.run()
    return all(process.exitcode != STARTUP_FAILURE for process in supervisor.processes)
