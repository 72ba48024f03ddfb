import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from cppi.quant.backtest import breach_tests
from cppi.quant.backtest.coverage import assess
from tests.support.data import codes


def assess_hits(hits, alpha):
    return assess(0.03 * np.asarray(hits, dtype=float), np.full(len(hits), 0.02), alpha)


def spread(breaches, periods):
    hits = np.zeros(periods, dtype=bool)
    hits[7 + (periods // max(breaches, 1) - 1) * np.arange(breaches)] = True
    return hits


def test_matlab_example():
    """Published: 57 breaches in 1,043 periods, four of them straight after another."""
    hits = np.zeros(1043, dtype=bool)
    starts = 10 + 19 * np.arange(53)
    hits[starts] = hits[starts[:4] + 1] = True
    found = assess_hits(hits, 0.05)
    tests = (found.kupiec, found.independence, found.conditional_coverage)
    assert [test.statistic for test in tests] == pytest.approx([0.46147, 0.25866, 0.72013], abs=1e-5)
    # Independent oracle.
    assert [test.p_value for test in tests] == pytest.approx(
        stats.chi2.sf([0.46147, 0.25866, 0.72013], [1, 1, 2]), abs=1e-5
    )


@pytest.mark.parametrize(("breaches", "light"), [(4, "green"), (5, "yellow"), (9, "yellow"), (10, "red")])
def test_basel_zones(breaches, light):
    """Published: the Basel Committee's zones for 250 days at 1%."""
    assert assess_hits(spread(breaches, 250), 0.01).traffic_light == light


def test_no_breach():
    found = assess_hits(np.zeros(250), 0.01)
    # Identity.
    assert found.kupiec.statistic == pytest.approx(-500 * np.log(0.99))
    assert found.independence == found.conditional_coverage == found.duration == breach_tests.Verdict()
    assert codes(found) == {"low_power", "undefined_test"}


def test_no_breach_is_green_even_when_that_was_all_but_certain():
    found = assess_hits(np.zeros(50), 0.001)
    assert found.cumulative_probability > 0.95
    assert found.traffic_light == "green"


@pytest.mark.parametrize(("periods", "warned"), [(999, True), (1000, False)])
def test_low_power_ends_at_ten_expected_breaches(periods, warned):
    assert ("low_power" in codes(assess_hits(spread(10, periods), 0.01))) is warned


def test_binomial_sums_the_outcomes_that_are_no_likelier():
    """Independent oracle."""
    masses = stats.binom.pmf(np.arange(5001), 5000, 0.001)
    assert assess_hits(spread(11, 5000), 0.001).binomial.p_value == pytest.approx(masses[masses <= masses[11]].sum())


def test_quantile_loss_and_a_loss_equal_to_its_quantile():
    """Identity, worked by hand."""
    losses = np.array([0.05, 0.02, -0.01])
    found = assess(losses, np.full(3, 0.02), 0.1)
    assert found.breaches == 1
    assert found.mean_quantile_loss == pytest.approx((0.9 * 0.03 + 0.1 * 0.03) / 3)
    assert found.quantile_loss == pytest.approx(0.03 / losses.std())


@pytest.mark.parametrize("seed", range(3))
def test_duration_is_the_likelihood_ratio_of_a_rounded_up_weibull(seed):
    """Independent oracle: SciPy's law under a global search."""
    random = np.random.default_rng(seed)
    hits = random.random(900) < np.repeat(random.choice([0.01, 0.15], 18), 50)
    places = np.flatnonzero(hits)
    waits, unfinished = np.diff(places), [places[0], len(hits) - 1 - places[-1]]

    def misfit(shape, scale):
        survival = stats.weibull_min.sf(np.concatenate((waits - 1, waits, unfinished)), shape, scale=scale) + 1e-300
        before, after, ends = np.split(survival, [len(waits), 2 * len(waits)])
        return -np.log(np.maximum(before - after, 1e-300)).sum() - np.log(ends).sum()

    free = optimize.differential_evolution(lambda point: misfit(*point), [(0.2, 3), (2, 100)], tol=1e-10, rng=0).fun
    memoryless = optimize.minimize_scalar(lambda scale: misfit(1, scale), bounds=(2, 100)).fun
    assert breach_tests.duration(hits).statistic == pytest.approx(2 * (memoryless - free), abs=1e-4)


def test_a_true_model_is_rejected_about_one_time_in_twenty():
    """Identity: a test's size. 250 breaches in 5,000 are where a continuous law of waits goes wrong."""
    random, rejected = np.random.default_rng(1), np.zeros(6)
    quantiles, shortfalls = np.full(5000, stats.norm.isf(0.05)), np.full(5000, stats.norm.pdf(1.6448536) / 0.05)
    for _ in range(200):
        found = assess(random.standard_normal(5000), quantiles, 0.05, shortfalls)
        tests = [value for _, value in found if isinstance(value, breach_tests.Verdict)]
        rejected += [test.p_value < 0.05 for test in tests]
    low, high = stats.binom.interval(0.999, 200, 0.05)
    assert ((low <= rejected) & (rejected <= high)).all(), rejected


def test_duration_sees_clusters_that_independence_misses():
    hits = np.zeros(3000, dtype=bool)
    hits[(np.array([[400], [1500], [2600]]) + 3 * np.arange(10)).ravel()] = True
    found = assess_hits(hits, 0.01)
    assert found.duration.p_value < 1e-4
    assert min(found.independence.p_value, found.binomial.p_value) > 0.3


def test_shortfall_is_a_one_sided_t_test():
    """Independent oracle."""
    losses = np.random.default_rng(2).standard_t(3, 2000)
    found = assess(losses, np.full(2000, 2.35), 0.05, np.full(2000, 2.9))
    expected = stats.ttest_1samp(losses[losses > 2.35] / 2.9, 1, alternative="greater")
    assert (found.shortfall.statistic, found.shortfall.p_value) == pytest.approx((expected.statistic, expected.pvalue))
    assert found.shortfall.p_value < 0.01


@given(st.lists(st.booleans(), min_size=1, max_size=40), st.sampled_from([1e-12, 0.01, 0.5]))
def test_any_pattern_gives_probabilities_or_explained_nulls(hits, alpha):
    found = assess(0.03 * np.array(hits), np.full(len(hits), 0.02), alpha, np.full(len(hits), 0.025))
    explained = " ".join(warning.message for warning in found.warnings if warning.code == "undefined_test")
    for name, test in found:
        if isinstance(test, breach_tests.Verdict):
            assert f"`{name}`" in explained if test.p_value is None else 0 <= test.p_value <= 1
