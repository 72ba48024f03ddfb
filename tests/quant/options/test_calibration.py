import numpy as np
import pytest
import QuantLib as ql

from cppi.quant.markets.implied import CALIBRATED_MARKETS
from cppi.quant.options import smile_pricer
from cppi.quant.options.calibration import calibrate
from cppi.quant.options.cleaning import clean
from cppi.quant.options.models import BOUNDS, MODELS
from cppi.quant.options.smile_pricer import SmilePricer
from cppi.quant.options.surface import InlineSurface
from tests.support.quantlib import heston_put
from tests.support.surfaces import HESTON, random_parameters, volatility_surface


def cleaned(surface):
    return clean(InlineSurface.model_validate(surface).chain())


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("model", MODELS)
def test_the_parameters_of_a_surface_are_recovered(model, seed):
    truth = random_parameters(model, np.random.default_rng(seed))
    assert calibrate(cleaned(volatility_surface(model, truth)), model, {}).parameters == pytest.approx(truth, rel=1e-4)


def test_the_reported_volatilities_are_quantlibs_for_the_reported_parameters():
    surface = cleaned(
        volatility_surface("bates", HESTON | {"intensity": 0.5, "jump_mean": -0.2, "jump_volatility": 0.2})
    )
    found, smiles = calibrate(surface, "heston", {}), surface.smiles
    for at in range(0, len(smiles), 7):
        days, strike = int(smiles.days[at]), smiles.moneyness[at]
        put = heston_put(days, strike, **found.parameters)
        assert ql.blackFormula(
            ql.Option.Put, strike, 1.0, found.volatilities[at] * (days / 365) ** 0.5
        ) == pytest.approx(put, abs=1e-10)


def test_fixed_parameters_are_held_even_beyond_the_bounds_of_the_search():
    surface = cleaned(volatility_surface("heston", HESTON))
    held = calibrate(surface, "bates", {"intensity": 0, "jump_mean": -3, "jump_volatility": 0}).parameters
    assert held == pytest.approx(HESTON | {"intensity": 0, "jump_mean": -3, "jump_volatility": 0}, rel=1e-5)
    assert calibrate(surface, "heston", HESTON).volatilities == pytest.approx(surface.smiles.volatilities, abs=1e-6)
    flat = calibrate(surface, "heston", {"vol_of_vol": 0}).volatilities[surface.smiles.expiries()[-1]]
    assert np.ptp(flat) < 1e-8


@pytest.mark.parametrize("model", MODELS)
def test_slopes_are_those_of_differences(model):
    given = random_parameters(model, np.random.default_rng(0))
    pricer = SmilePricer.adapted(MODELS[model], cleaned(volatility_surface(model, given)).smiles, given)
    slopes = pricer.volatilities(given, list(given))[1]
    for name, exact in zip(given, slopes.T, strict=True):
        up, down = (pricer.volatilities(given | {name: given[name] + step}, [])[0] for step in (1e-4, -1e-4))
        assert exact == pytest.approx((up - down) / 2e-4, rel=1e-4, abs=1e-5)


def test_weights_that_do_not_fit_in_memory_give_the_same_volatilities(monkeypatch):
    smiles = cleaned(volatility_surface("heston", HESTON)).smiles
    for name in ("_WEIGHTS_HELD", "_WEIGHTS_IN_BLOCK"):
        monkeypatch.setattr(smile_pricer, name, 2000)
    monkeypatch.setattr(smile_pricer, "_PANELS_AT_ONCE", 25)
    found = SmilePricer.adapted(MODELS["heston"], smiles, HESTON).volatilities(HESTON, [])[0]
    assert found == pytest.approx(smiles.volatilities, abs=1e-6)


def test_a_quadrature_knows_parameters_that_it_cannot_price():
    pricer = SmilePricer.adapted(MODELS["heston"], cleaned(volatility_surface("heston", HESTON)).smiles, HESTON)
    assert pricer.is_accurate(HESTON | {"volatility": 0.201})
    assert not pricer.is_accurate(HESTON | {"volatility": 0.02, "vol_of_vol": 9})


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("model", MODELS)
def test_the_markets_accept_every_bound(model, end):
    bounds = {name: BOUNDS[name][end] for name in MODELS[model].names}
    assert CALIBRATED_MARKETS[model](**bounds).model_dump(exclude={"type", "drift"}) == bounds
