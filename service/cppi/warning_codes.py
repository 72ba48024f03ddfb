"""Every code that a warning can have, so that `fail_on` can refuse a misspelt one."""

from collections.abc import Iterable
from difflib import get_close_matches

_DOUBT_THE_DATA = """
    basket_ends_early column_inferred data_gap distributions_doubled distributions_ignored empty_column expired_quotes
    few_common_dates file_overridden future_date history_shortened kind_inferred late_observations missed_observations
    missing_returns mixed_frequencies no_dates no_spreads rows_skipped shifted_dates simulated_surface stale_prices
    stale_rate stale_series strikes_inferred suspect_jump suspect_sign suspect_unit trading_week uneven_frequency
    unit_overridden volatility_collapsed
"""
_OTHERS = """
    already_finished american_options as_of_inferred beyond_last_expiry beyond_sample bounded_tail breach_across_gap
    cache_unavailable chains_not_mixed curve_extended decisions_left_out dividends_received encoding_guessed
    expiry_inferred extrapolated_alpha few_exceedances fit_failed fit_restricted floor_breached floor_not_protected
    heavy_tail heavy_tailed_payoff historical_volatility implied_probability intraday last_flow_missed late_start
    low_power missing_prices model_not_priced no_bound no_breach_possible no_clustering no_cushion no_exposure
    no_forward no_low_strikes no_worker not_arbitrage_free other_members other_sheets other_tables
    overlapping_launches parameter_at_bound partial_period persistence_at_bound poor_fit position_held replay_differs
    replay_failed requests_failed rough_rate ruin serial_dates shape_at_bound short_history single_expiry
    solved_at_bound state_assumed surface_rate tolerance_not_met two_digit_years undefined_figure undefined_greek
    undefined_test unix_times unused_field upper_bound volatility_assumed volatility_at_bound weight_capped
    zeros_skipped
"""

DATA_WARNINGS = frozenset(_DOUBT_THE_DATA.split())
"""What `"data"` stands for."""
WARNINGS = DATA_WARNINGS | frozenset(_OTHERS.split())


def known_codes(codes: Iterable[str]) -> tuple[str, ...]:
    """Raises ValueError unless each is a warning's code, or "data"."""
    codes = tuple(codes)
    for code in codes:
        if code != "data" and code not in WARNINGS:
            near = get_close_matches(code[:60].lower(), [*WARNINGS, "data"], 1)
            cure = f"The nearest is `{near[0]}`" if near else 'Give "data", or codes from the manual'
            raise ValueError(f"No warning has the code {code[:60]!r}. {cure}")
    return codes


def codes_in(text: str) -> list[str]:
    """From a query, a flag or a setting: codes with commas between, or "none"."""
    return [] if text.strip() == "none" else text.replace(",", " ").split()
