"""Geometric Brownian motion."""

from typing import Literal

from cppi.quant.markets.diffusion import ParametricMarket


class Gbm(ParametricMarket):
    """The market of Black and Scholes."""

    type: Literal["gbm"] = "gbm"
