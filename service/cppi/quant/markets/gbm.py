"""Geometric Brownian motion."""

from typing import Literal

from cppi.quant.markets.diffusion import Diffusion


class Gbm(Diffusion):
    """The market of Black and Scholes."""

    type: Literal["gbm"] = "gbm"
