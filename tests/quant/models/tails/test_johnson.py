import numpy as np
import pytest
from scipy import special, stats

from cppi.errors import InvalidInput
from cppi.quant.models.tails.johnson import Johnson, shapiro_weights
from cppi.quant.models.tails.johnson_curves import curve_through

SCORES = np.array([-3, -1, 1, 3])
PROBABILITIES = np.array([1e-9, 1e-3, 0.3, 0.9])


def messages(law):
    return {notice.code: notice.message for notice in law.notices(0.001)}


def test_lu_and_yaos_worked_example():
    """Published, with the first quantile that the paper's own m implies: it prints −181.382212."""
    family, *parameters = curve_through([-187.382212, -44.100548, 51.023498, 202.466265], 0.74)
    assert family == "SU"
    assert parameters == pytest.approx([-0.053407, 1.472411, 90.707016, -0.253803], abs=5e-6)


@pytest.mark.parametrize(
    ("family", "peer", "parameters"),
    [
        ("SU", stats.johnsonsu(-0.7, 1.4, 0.3, 2), (-0.7, 1.4, 2, 0.3)),
        ("SB", stats.johnsonsb(0.5, 1.1, -3, 8), (0.5, 1.1, 8, -3)),
        ("SL", stats.lognorm(0.5, -2, np.e), (-2, 2, 1, -2)),
    ],
)
def test_a_curve_is_recovered_from_its_own_quantiles(family, peer, parameters):
    """Independent oracle."""
    curve = curve_through(peer.ppf(special.ndtr(0.6 * SCORES)), 0.6)
    assert curve == pytest.approx((family, *parameters))
    assert curve.support == pytest.approx(peer.support())
    assert special.ndtr(-curve.to_normal(peer.isf(PROBABILITIES))) == pytest.approx(PROBABILITIES, rel=1e-6, abs=0)


def test_a_left_skew_gives_a_reflected_lognormal():
    """Identity: the curve passes through the quantiles, which have four decimals."""
    quantiles = [-2.1946, -1.2995, -0.7695, -0.4557]
    curve = curve_through(quantiles, 0.524)
    assert (curve.family, curve.scale, curve.support) == ("SL", -1, (-np.inf, curve.epsilon))
    assert curve.from_normal(0.524 * SCORES) == pytest.approx(quantiles, abs=5e-4)
    assert curve.to_normal(np.array(quantiles)) == pytest.approx(0.524 * SCORES, abs=5e-4)


@pytest.mark.parametrize("skew", [0, 1e-15, -1e-9, 2e-6, -2e-6])
def test_the_lognormal_tends_to_the_normal(skew):
    """Identity."""
    scores = np.array([-5.0, 0.0, 3.09, 8.0])
    assert curve_through([-1.5, -0.5, 0.5, 1.5 + skew], 0.5).from_normal(scores) == pytest.approx(scores, abs=1e-4)


@pytest.mark.parametrize(("border", "families"), [(0.95, ["SB", "SL"]), (1.05, ["SL", "SU"])])
def test_the_loss_side_barely_moves_across_a_border(border, families):
    curves = [curve_through([-0.74 - 1.48 * (border + side) / 1.2, -0.74, 0.74, 2.516], 0.74) for side in (-1e-9, 1e-9)]
    assert [curve.family for curve in curves] == families
    assert curves[0].from_normal(np.array([3.09])) == pytest.approx(curves[1].from_normal(np.array([3.09])), rel=0.02)


@pytest.mark.parametrize("count", [6, 100, 3000])
def test_shapiro_and_wilks_statistic(count):
    """Independent oracle."""
    sample = np.sort(np.random.default_rng(0).standard_t(4, count))
    assert np.corrcoef(shapiro_weights(count), sample)[0, 1] ** 2 == pytest.approx(
        stats.shapiro(sample).statistic, abs=1e-7
    )


@pytest.mark.parametrize("peer", [stats.t(5), stats.beta(3, 4), stats.norm()])
def test_the_search_takes_the_most_normal_curve_that_covers_the_data(peer):
    """Independent oracle: NumPy's quantiles and SciPy's W."""
    sample, normality = peer.rvs(500, random_state=0), {}
    for z in np.arange(25, 126) / 100:
        scores = curve_through(np.quantile(sample, special.ndtr(z * SCORES), method="hazen"), z).to_normal(sample)
        normality[z] = stats.shapiro(scores).statistic if np.isfinite(scores).all() else 0
    assert Johnson().fit(sample).z == max(normality, key=normality.get)


def test_only_a_bound_on_losses_warns():
    sample = np.exp(0.5 * special.ndtri((np.arange(1000) + 0.5) / 1000))
    assert messages(Johnson(z=0.6).fit(sample)) == {}
    assert "Johnson SL" in messages(Johnson(z=0.6).fit(-sample))["bounded_tail"]


def test_a_given_z_may_rule_out_a_loss_that_occurred_and_says_so():
    law = Johnson(z=0.5).fit(np.append(np.linspace(-1.7, 1.7, 300), 6.0))
    assert "one of 6 has occurred" in messages(law)["bounded_tail"]


def test_a_z_beyond_the_sample_warns():
    assert "beyond_sample" in messages(Johnson(z=1.2).fit(np.random.default_rng(0).standard_t(4, 200)))


@pytest.mark.parametrize(
    ("tail", "sample", "code"),
    [
        (Johnson(z=0.5), np.append(np.zeros(200), np.linspace(-3, 3, 40)), "tied_quantiles"),
        (Johnson(), np.append(np.linspace(-1, 1, 40_000), 50.0), "fit_failed"),
    ],
)
def test_refusals(tail, sample, code):
    with pytest.raises(InvalidInput) as refusal:
        tail.fit(sample)
    assert refusal.value.code == code
