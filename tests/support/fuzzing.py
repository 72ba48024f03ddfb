"""Schemathesis against a service on loopback.

`python -m tests.support.fuzzing [REQUESTS]` makes the long run; the test suite makes a short one.
"""

import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.support.processes import Service

# Small limits on work keep a run short. Every job is accepted or refused on its merits, never for a full queue.
LIMITS = {"max_request_seconds": 1, "max_job_seconds": 2, "max_open_jobs": 100_000}
REQUESTS, MOST_RUNS = 100_000, 50
CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)


def fuzz(service, *options, seed=0):
    """The finished process. It fails on a 5xx, or on a response that is off its schema."""
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
    command += ["--checks", ",".join(CHECKS), "--seed", str(seed), "--generation-database", "none"]
    command += ["--suppress-health-check", "all", "--warnings", "off", "--request-timeout", "120", "--no-shrink"]
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}
        return subprocess.run([*command, *options], cwd=folder, env=environment, capture_output=True, text=True)


def faults(service):
    """What the service itself logged as its fault, which includes a job that crashed."""
    return [line for line in service.records() if line["level"] in ("error", "critical")]


def main(wanted):
    """Runs with one seed after another, until the service has answered this many requests."""
    statuses, failed = Counter(), False
    with tempfile.TemporaryDirectory() as folder, Service(f"sqlite:///{folder}/cppi.db", **LIMITS) as service:
        probes = len(service.records("A request was answered"))
        for seed in range(MOST_RUNS):
            # The boundary cases of `coverage` are tens of thousands, and alike under every seed.
            phases = "examples,fuzzing,stateful" + ",coverage" * (seed == 0 and wanted >= REQUESTS)
            examples = str(min(400, wanted // 100 + 1))
            run = fuzz(service, "--phases", phases, "--max-examples", examples, "--continue-on-failure", seed=seed)
            statuses = Counter(line["status"] for line in service.records("A request was answered")[probes:])
            if run.returncode:
                failed = True
                print(run.stdout, run.stderr, sep="\n")
            print(f"Seed {seed}: {statuses.total():,} requests so far, {dict(sorted(statuses.items()))}", flush=True)
            if statuses.total() >= wanted:
                break
        for line in faults(service):
            print(line["message"], line.get("exception", ""), sep="\n")
        sys.exit(failed or bool(faults(service)) or statuses.total() < wanted)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else REQUESTS)
