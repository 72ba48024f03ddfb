"""The GJR-GARCH(1,1) likelihood with its exact gradient and Hessian, for losses of unit variance.

The parameters are mu, omega, the weights on a loss and on a gain, beta, and nu (0 for normal errors).
The derivatives are carried through the recursion, as in Fiorentini, Calzolari and Panattoni (1996).
"""

import math

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.compiled import fast_kernel, inlined, kernel

MU, OMEGA, ON_LOSS, ON_GAIN, BETA, NU = range(6)


@kernel
def _digamma_and_trigamma(x: float) -> tuple[float, float]:
    first = second = 0.0
    while x < 12:
        first, second, x = first - 1 / x, second + 1 / (x * x), x + 1
    s = 1 / (x * x)
    first += math.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240)))
    second += 1 / x + s / 2 + s / x * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s / 30)))
    return first, second


@inlined
def _multiply(product: float, logs: float, factor: float) -> tuple[float, float]:
    """Sum logarithms by multiplying, since one logarithm costs more than the rest of an observation."""
    product *= factor
    if product > 1e100 or product < 1e-100:
        return 1.0, logs + math.log(product)
    return product, logs


@kernel
def _fill(gradient: Floats, hessian: Floats, slopes: Floats, upper_triangle: Floats) -> None:
    entry = 0
    for row in range(6):
        gradient[row] = slopes[row]
        for column in range(row, 6):
            hessian[row, column] = hessian[column, row] = upper_triangle[entry]
            entry += 1


@fast_kernel
def negative_log_likelihood(losses: Floats, theta: Floats, gradient: Floats, hessian: Floats) -> float:
    """Returns the value, and fills in the derivatives. The presample variance is 1.

    Below, e is the shock and h its variance; h_x is a derivative of h, and l_x one of an observation's term.
    """
    mu, omega, on_loss, on_gain, beta, nu = theta[0], theta[1], theta[2], theta[3], theta[4], theta[5]
    half, spare = (nu + 1) / 2, nu - 2
    h = omega + (on_loss + on_gain) / 2 + beta
    h_m, h_w, h_u, h_d, h_b = 0.0, 1.0, 0.5, 0.5, 1.0
    h_mm = h_mu = h_md = h_mb = h_wb = h_ub = h_db = h_bb = 0.0
    g_m = g_w = g_u = g_d = g_b = g_n = 0.0
    mm = mw = mu_ = md = mb = ww = wu = wd = wb = uu = ud = ub = dd = db = bb = 0.0
    nm = nw = nu_ = nd = nb = nn = 0.0
    variances, log_variances, ratios, log_ratios, squares = 1.0, 0.0, 1.0, 0.0, 0.0
    for loss in losses:
        e = loss - mu
        square, inverse = e * e, 1 / h
        variances, log_variances = _multiply(variances, log_variances, h)
        if nu == 0:
            z2 = square * inverse
            squares += z2
            l_h, l_hh = 0.5 * inverse * (1 - z2), inverse * inverse * (z2 - 0.5)
            l_e, l_ee, l_eh = e * inverse, inverse, -e * inverse * inverse
        else:
            d = 1 / (spare * h + square)
            ratios, log_ratios = _multiply(ratios, log_ratios, 1 + square * inverse / spare)
            l_h = half * spare * d - 0.5 * nu * inverse
            l_hh = 0.5 * nu * inverse * inverse - half * (spare * d) ** 2
            l_e, l_ee, l_eh = 2 * half * e * d, 2 * half * d * (1 - 2 * square * d), -2 * half * e * spare * d * d
            l_nh = d * (0.5 * spare + half - half * spare * h * d) - 0.5 * inverse
            g_n += half * h * d
            nn += h * d * (1 - half * h * d)
            nm += l_nh * h_m - e * d * (1 - 2 * half * h * d)
            nw, nu_, nd, nb = nw + l_nh * h_w, nu_ + l_nh * h_u, nd + l_nh * h_d, nb + l_nh * h_b

        g_m, g_w, g_u = g_m + l_h * h_m - l_e, g_w + l_h * h_w, g_u + l_h * h_u
        g_d, g_b = g_d + l_h * h_d, g_b + l_h * h_b
        by_m, by_w, by_u, by_d = l_hh * h_m - l_eh, l_hh * h_w, l_hh * h_u, l_hh * h_d
        mm += (by_m - l_eh) * h_m + l_ee + l_h * h_mm
        mw, mu_ = mw + by_m * h_w, mu_ + by_m * h_u + l_h * h_mu
        md, mb = md + by_m * h_d + l_h * h_md, mb + by_m * h_b + l_h * h_mb
        ww, wu, wd, wb = ww + by_w * h_w, wu + by_w * h_u, wd + by_w * h_d, wb + by_w * h_b + l_h * h_wb
        uu, ud, ub = uu + by_u * h_u, ud + by_u * h_d, ub + by_u * h_b + l_h * h_ub
        dd, db, bb = dd + by_d * h_d, db + by_d * h_b + l_h * h_db, bb + l_hh * h_b * h_b + l_h * h_bb

        up, down = max(e, 0.0), min(e, 0.0)
        weight = on_loss if e > 0 else on_gain
        h_mm, h_mu, h_md = 2 * weight + beta * h_mm, beta * h_mu - 2 * up, beta * h_md - 2 * down
        h_mb, h_wb, h_bb = h_m + beta * h_mb, h_w + beta * h_wb, 2 * h_b + beta * h_bb
        h_ub, h_db = h_u + beta * h_ub, h_d + beta * h_db
        h_m, h_w, h_b = beta * h_m - 2 * weight * e, 1 + beta * h_w, h + beta * h_b
        h_u, h_d = up * up + beta * h_u, down * down + beta * h_d
        h = omega + weight * square + beta * h

    n = len(losses)
    value = 0.5 * (log_variances + math.log(variances))
    if nu == 0:
        value += 0.5 * (squares + n * math.log(2 * math.pi))
    else:
        log_ratios += math.log(ratios)
        upper, lower = _digamma_and_trigamma(half), _digamma_and_trigamma(nu / 2)
        value += half * log_ratios - n * (math.lgamma(half) - math.lgamma(nu / 2) - 0.5 * math.log(math.pi * spare))
        g_n += 0.5 * log_ratios - n * (half / spare + 0.5 * (upper[0] - lower[0]) - 0.5 / spare)
        nn += n * ((half - 0.5) / spare**2 - 1 / spare - 0.25 * (upper[1] - lower[1]))
    _fill(
        gradient,
        hessian,
        np.array((g_m, g_w, g_u, g_d, g_b, g_n)),
        np.array((mm, mw, mu_, md, mb, nm, ww, wu, wd, wb, nw, uu, ud, ub, nu_, dd, db, nd, bb, nb, nn)),
    )
    return value
