"""Log Bayes factors in mpmath, by quadrature: a method that bfcore does not use."""

from decimal import Decimal, localcontext
from functools import cache

from mpmath import mp, mpf
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

mp.dps = 30


@cache
def log_beta(a, b):
    return mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(mpf(a) + b)


def log_density(a, b, log_odds):
    """Return the log density of a Beta variable's log odds."""
    softplus = mp.log1p(mp.exp(log_odds))
    return a * mpf(log_odds) - (mpf(a) + b) * softplus - log_beta(a, b)


def continued_fraction(a, b, x):
    fraction, upper, lower, m = 1, 1, 0, 0
    while not m or abs(upper * lower - 1) > Decimal("1e-18"):
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        m += 1
        for term in (odd, m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))):
            upper, lower = 1 + term / upper, 1 / (1 + term * lower)
            fraction *= upper * lower
    return fraction


def log_cdf(a, b, log_odds):
    """Return the log of the incomplete Beta function, by its continued fraction (DLMF 8.17.22)."""
    a, b = mpf(a), mpf(b)
    if log_odds > mp.log((a + 1) / (b + 1)) + 1e-20:
        return mp.log1p(-mp.exp(log_cdf(b, a, -log_odds)))
    with localcontext(prec=mp.dps):  # decimal has as many digits as mpmath, and is far quicker
        numbers = (Decimal(str(number)) for number in (a, b, 1 / (1 + mp.exp(-log_odds))))
        fraction = mpf(str(continued_fraction(*numbers)))
    return log_density(a, b, log_odds) - mp.log(a * fraction)


@cache
def log_ordered(lower, higher):
    """Return log P(Beta higher > Beta lower). In log odds the integrand is log-concave."""

    def log_integrand(t):
        return log_density(*higher, t) + log_cdf(*lower, t)

    mode = minimize_scalar(lambda t: -float(log_integrand(t)), bracket=(-1, 1)).x
    top, points = log_integrand(mode), [mode]
    for step in (-0.01, 0.01):
        while log_integrand(mode + step / 4) > top - 40:
            points.append(mode + step)
            step *= 4
    area = scaled_area(log_integrand, top, points)
    return top + mp.log(area)


def log_kernel(shapes, side, p0):
    """Return the log integral of the arms' Beta kernels over one side of the control rate."""
    whole = sum(log_beta(*arm) for arm in shapes)
    if side == "any":
        return whole
    if p0 is None:
        return whole + log_ordered(*(shapes if side == "above" else shapes[::-1]))
    (a, b), bound = shapes[0], mp.log(mpf(p0) / (1 - mpf(p0)))
    return whole + (log_cdf(a, b, bound) if side == "below" else log_cdf(b, a, -bound))


def log_bf01(study, counts):
    def marginal(priors, data, side):
        pairs = zip(priors, data, strict=True)
        posteriors = tuple((mpf(a) + y, mpf(b) + (n - y)) for (a, b), (y, n) in pairs)
        return log_kernel(posteriors, side, study.p0) - log_kernel(priors, side, study.p0)

    arms = ("control", "treatment")[-len(counts) :]
    side = {"two-sided": "any", "less": "below"}.get(study.test, "above")
    alternative = marginal(tuple(getattr(study, f"analysis_{arm}") for arm in arms), counts, side)
    responders, patients = map(sum, zip(*counts, strict=True))
    if study.test == "superiority":
        priors = tuple(getattr(study, f"analysis_null_{arm}") for arm in arms)
        null = marginal(priors, counts, "below")
    elif study.p0 is None:
        null = marginal((study.analysis_null,), [(responders, patients)], "any")
    else:
        null = responders * mp.log(study.p0) + (patients - responders) * mp.log1p(-study.p0)
    return float(null - alternative)


def scaled_area(log_integrand, top, points):
    """Integrate exp(log_integrand - top) from the lowest of the break points to the highest."""
    area, _ = quad(
        lambda t: float(mp.exp(log_integrand(t) - top)),
        min(points),
        max(points),
        points=points,
        epsabs=0,
        epsrel=1e-10,
        limit=400,
    )
    return area
