"""QuantLib's analytic engines, as an oracle for puts on an asset whose forward is 1."""

import QuantLib as ql

TODAY = ql.Date(4, 2, 2022)


def heston_put(days, strike, volatility, long_run_volatility, mean_reversion, vol_of_vol, correlation, **jumps):
    """With `intensity`, `jump_mean` and `jump_volatility`, the put of Bates's model."""
    ql.Settings.instance().evaluationDate = TODAY
    flat = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.0, ql.Actual365Fixed()))
    terms = (flat, flat, ql.QuoteHandle(ql.SimpleQuote(1.0)), volatility**2, mean_reversion, long_run_volatility**2)
    terms += (vol_of_vol, correlation)
    if jumps:
        process = ql.BatesProcess(*terms, jumps["intensity"], jumps["jump_mean"], jumps["jump_volatility"])
        engine = ql.BatesEngine(ql.BatesModel(process), 1e-14, 1_000_000)
    else:
        engine = ql.AnalyticHestonEngine(ql.HestonModel(ql.HestonProcess(*terms)), 1e-13, 1_000_000)
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, strike), ql.EuropeanExercise(TODAY + days))
    option.setPricingEngine(engine)
    return option.NPV()
