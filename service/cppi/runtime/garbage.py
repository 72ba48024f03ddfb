"""Python's garbage collector, which would search the libraries again and again as they load, and find nothing."""

import gc

_USUAL = gc.get_threshold()


def collect_rarely() -> None:
    """Saves a sixth of the time that loading takes."""
    gc.set_threshold(200_000)


def collect_as_usual() -> None:
    """Once all is loaded. That is set aside, or each full collection would walk through it and stall every call."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(*_USUAL)
