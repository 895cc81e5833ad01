"""The distribution of a sum of squared uniforms in arbitrary precision, by methods that share nothing with its tables.

Each function gives an mpmath number, so values far below the floats are no trouble.
"""

from mpmath import mp, mpf


def exact_cdf(n, s):
    """For modest n, by inclusion and exclusion over the j coordinates that are past 1.

    The Laplace transform of U^2 is sqrt(pi / t) / 2 * (1 - erfc(sqrt t)), and Talbot's contour inverts each term of
    its n-th power once the delay exp(-j t) is taken out. The precision must cover the cancellation between terms.
    """

    def term(j):
        def transform(t):
            root = mp.sqrt(t)
            return (mp.sqrt(mp.pi) / (2 * root)) ** n * (mp.exp(t) * mp.erfc(root)) ** j / t

        return (-1) ** j * mp.binomial(n, j) * mp.invertlaplace(transform, mpf(s) - j, method="talbot")

    return mp.fsum(term(j) for j in range(n + 1) if j < s)


def corner_sf(n, gap):
    """P(S > n - gap) for gap below 1, from the power series of the density of 1 - U^2."""
    terms = int(20 / -mp.log10(gap)) + 2
    # The Laplace transform is sum(a[k] / t^k) / 2t, and Miller's recurrence raises it to the n-th power.
    a, power = [mp.rf(0.5, k) for k in range(terms)], [mpf(1)]
    for m in range(1, terms):
        power.append(mp.fsum((k * (n + 1) - m) * a[k] * power[m - k] for k in range(1, m + 1)) / m)
    return mp.fsum(c * mpf(gap) ** (n + k) / mp.factorial(n + k) for k, c in enumerate(power)) / mpf(2) ** n


def ball_cdf(n, s):
    """For s up to 1 the event is one orthant of a ball."""
    return (mp.pi * s / 4) ** (mpf(n) / 2) / mp.gamma(mpf(n) / 2 + 1)


def contour_tail(n, s, density=False):
    """For large n: the smaller tail, by Gauss-Legendre quadrature along a line near the saddle point."""
    s = mpf(s)

    def exponent(t):
        root = mp.sqrt(-mp.mpc(t))
        return n * mp.log(mp.sqrt(mp.pi) * mp.erf(root) / (2 * root)) - t * s

    side = 1 if 3 * s >= n else -1
    # The exponent is convex on the real line. The search stays clear of the pole at 0.
    low, high = mp.log(2 / mp.sqrt(n)), mpf(30)
    for _ in range(40):
        middle = (low + high) / 2
        rising = exponent(side * mp.exp(middle + 1e-8)).real > exponent(side * mp.exp(middle)).real
        low, high = (low, middle) if rising else (middle, high)
    t = side * mp.exp(low)
    peak, step = exponent(t).real, abs(t) / 1000
    width = step / mp.sqrt((exponent(t + step) + exponent(t - step)).real - 2 * peak)

    def integrand(y):
        point = mp.mpc(t, y * width)
        return (mp.exp(exponent(point) - peak) * (1 if density else side * t / point)).real

    area = mp.quad(integrand, [0, 1, 2, 4, 7, 11, 16, 24], method="gauss-legendre", maxdegree=3)
    return area * width * mp.exp(peak) / mp.pi / (1 if density else t)
