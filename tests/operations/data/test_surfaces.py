from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from cppi.errors import CppiError
from cppi.operations.data.surfaces import delete_surface, get_surface, list_surface_versions, list_surfaces, put_surface
from cppi.quant.options.surface import InlineSurface
from cppi.runtime.caller import Caller
from cppi.schemas.surfaces import SurfaceQuery
from cppi.store import tables
from tests.support.data import codes
from tests.support.routine import count
from tests.support.surfaces import HESTON, price_surface, volatility_surface

CURVE = {"type": "curve", "years": [0.5, 2.0], "zero_rates": [0.01, 0.03]}
SURFACE = InlineSurface.model_validate(price_surface() | {"rate": CURVE, "exercise": "american"})
LATER = SURFACE.model_copy(update={"spot": 101.0})


@pytest.fixture
def context(open_context, database_url):
    return open_context(database_url)


def refused(operation, *arguments):
    with pytest.raises(CppiError) as error:
        operation(*arguments)
    return error.value.status, error.value.code


def test_versions_are_kept_whole_and_never_numbered_twice(context):
    name = "é" * 200
    assert [put_surface(name, each, context).version for each in (SURFACE, SURFACE, LATER)] == [1, 1, 2]
    first = get_surface(name, SurfaceQuery(version=1), context)
    assert (first.surface, first.quotes, codes(first)) == (SURFACE.chain().inline(), 72, {"american_options"})
    assert put_surface("copy", first.surface, context).digest == first.digest
    assert [each.spot for each in list_surface_versions(name, context).versions] == [101, None]
    assert [each.id for each in list_surfaces(context).surfaces] == ["copy", "example-surface", name]
    assert [delete_surface(each, context).versions for each in (name, "copy")] == [2, 1]
    assert count(context, tables.pieces) == 0
    assert (
        refused(get_surface, name, None, context)
        == refused(delete_surface, name, context)
        == (404, "surface_not_found")
    )
    assert put_surface(name, SURFACE, context).version == 3


def test_a_repeated_key_stores_nothing_and_writers_take_turns(context):
    keyed = replace(context, idempotency_key="once")
    first = put_surface("spx", SURFACE, keyed)
    with ThreadPoolExecutor(4) as pool:
        others = pool.map(
            lambda spot: put_surface("spx", SURFACE.model_copy(update={"spot": spot}), context), [1.0, 2.0, 3.0, 4.0]
        )
    assert sorted(each.version for each in others) == [2, 3, 4, 5]
    assert put_surface("spx", SURFACE, keyed) == first
    assert refused(put_surface, "spx", LATER, keyed) == (409, "idempotency_key_reused")


def test_what_cannot_be_stored(open_context, sqlite_url):
    context, table = open_context(sqlite_url, max_observations=100), volatility_surface("heston", HESTON)
    assert refused(put_surface, "example-surface", SURFACE, context) == (409, "read_only_surface")
    assert refused(put_surface, "a/b", SURFACE, context) == (422, "invalid_surface_id")
    assert refused(put_surface, "a", InlineSurface(**table | {"spot": None}), context) == (422, "spot_needed")
    assert (
        refused(put_surface, "a", InlineSurface(**table | {"quotes": table["quotes"] * 2}), context)[1]
        == "too_many_quotes"
    )
    assert codes(put_surface("a", InlineSurface(**table | {"rate": None}), context)) == {"no_forward"}
    assert codes(get_surface("example-surface", None, context)) == {"simulated_surface"}


def test_a_version_keeps_the_name_of_the_key_that_stored_it(context):
    for name in ("desk", "other"):
        assert put_surface("named", SURFACE, replace(context, caller=Caller(name))).key_name == "desk"
    assert get_surface("named", context=context).key_name == "desk"
