"""When to stop: one bound on the chance that any of the places tried stands out by accident.

A place's statistic is chi-squared if nothing changes. Its p-value is multiplied by the number of
places tried in its range (Bonferroni), and divided by the share of the series that the range is.
"""

import numpy as np
import scipy

from grafkit.plugin import Array

#: Neighbouring cuts say nearly the same, so only this many for each factor of e are tried.
_CUTS_PER_E = 4
_FAR = 1e-250


def log_tail(height: float, freedom: float) -> float:
    """Of the chi-squared law, also where that underflows."""
    if (tail := scipy.special.chdtrc(freedom, max(height, 0))) > _FAR:
        return float(np.log(tail))
    return float(
        (freedom / 2 - 1) * np.log(height / 2) - height / 2 - scipy.special.gammaln(freedom / 2)
    )


def log_p(height: float, freedom: float, tried: float, share: float) -> float:
    """Above 0 where the bound exceeds 1, so that weak findings can still be compared."""
    return log_tail(height, freedom) + float(np.log(tried / share))


def trial_cuts(length: int, min_size: int) -> Array:
    """Offsets into a range, closer together near its ends, where the statistic changes faster."""
    reach = np.log((length - min_size) / min_size)
    odds = np.exp(np.linspace(-reach, reach, int(2 * _CUTS_PER_E * reach) + 2))
    return np.unique(np.rint(length * odds / (1 + odds)).astype(int))
