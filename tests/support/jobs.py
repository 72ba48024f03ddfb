"""Requests whose length a test chooses."""

from tests.support.processes import wait_until


def simulation(paths, seed=0):
    """A guarantee of 260 steps that only Monte Carlo prices."""
    return {
        "years": 5,
        "strategy": {"type": "cppi", "multiplier": 5},
        "market": {"type": "gbm", "volatility": 0.4},
        "rate": 0.03,
        "engine": {"paths": paths, "seed": seed},
    }


ENDLESS = simulation(2**24)
"""Minutes of work, to be cancelled."""
FORMULA = simulation(None) | {"strategy": {"type": "buy-and-hold", "weight": 1}, "engine": {}}
"""Done as soon as it is planned."""


def paths_for_chunks(count, **terms):
    """The fewest paths, in steps of a quarter, whose simulation is cut into this many chunks."""
    from cppi.operations.pricing.guarantee import plan_guarantee
    from cppi.runtime.context import default_context
    from cppi.schemas.guarantee import GuaranteeRequest

    paths = 2**18
    while True:
        plan = plan_guarantee(GuaranteeRequest(**simulation(paths) | terms), default_context())
        if len(plan.next_round([]).chunks) >= count:
            return paths
        paths += paths // 4


def in_short_chunks(count):
    """With few steps to a path, a chunk takes half the time, so a fault loses less work."""
    terms = {"years": 1, "rebalances_per_year": 12}
    return simulation(paths_for_chunks(count, **terms)) | terms


def wait_for_progress(service, job_id):
    """Until some of the job's chunks are done. Fails if all are."""
    job = wait_until(lambda: (job := service.job(job_id))["progress"] > 0 and job, 240, "the first chunk")
    assert job["status"] == "running", job
    return job
