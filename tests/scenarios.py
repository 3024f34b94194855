"""Made-up series whose truth is known, for tests and benchmarks. Each takes a seed."""

from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

from helpers import planted


def noise(seed, n):
    return np.random.default_rng(seed).standard_normal(n)


def wave(n, period, phase=0):
    return np.sin(2 * np.pi * np.arange(n) / period + phase)


def after(row, n):
    return np.arange(n) >= row


def garch(seed, n=1000):
    values, variance = noise(seed, n), 1
    for at in range(1, n):
        variance = 0.05 + 0.1 * values[at - 1] ** 2 + 0.85 * variance
        values[at] *= variance**0.5
    return values


def networks(seed, before=(30, 30), then=(20, 20, 20), count=20):
    """Two communities become three, with as many edges as before."""

    def snapshot(sizes, at):
        inside = sum(size * (size - 1) for size in sizes)
        return planted(sizes, 0.3 * 1740 / inside, 0.03 * 1800 / (3540 - inside), [seed, at])[0]

    return [snapshot(before if at < count else then, at) for at in range(2 * count)]


UNCHANGED = {
    "a linear trend": lambda seed: 0.02 * np.arange(500) + noise(seed, 500),
    "a yearly season in daily rows": lambda seed: 3 * wave(1461, 365.25, seed) + noise(seed, 1461),
    "a random walk": lambda seed: noise(seed, 500).cumsum(),
    "a network of two communities": lambda seed: networks(seed, then=(30, 30)),
}


class Case(NamedTuple):
    make: Any
    row: int
    #: How many rows off a change may be, and still count as found.
    margin: int
    kind: str


CHANGED = {
    "a step of 2 sd": Case(lambda s: 2 * after(120, 200) + noise(s, 200), 120, 5, "level"),
    "spread doubles": Case(lambda s: (1 + after(200, 400)) * noise(s, 400), 200, 25, "spread"),
    "a step of 3 sd under a monthly season": Case(
        lambda s: 3 * wave(240, 12) + 3 * after(150, 240) + noise(s, 240), 150, 3, "level"
    ),
    "a change of slope": Case(
        lambda s: np.cumsum(0.02 + 0.05 * after(250, 400)) + noise(s, 400), 250, 25, "slope"
    ),
    "a jump of 10 steps in a random walk": Case(
        lambda s: noise(s, 500).cumsum() + 10 * after(300, 500), 300, 2, "level"
    ),
    "a sine's period goes from 20 to 8": Case(
        lambda s: np.append(wave(500, 20), wave(500, 8)) + 0.3 * noise(s, 1000), 500, 15, "shape"
    ),
    "noise turns AR(0.8)": Case(
        lambda s: np.append(noise([s, 0], 500), lfilter([0.6], [1, -0.8], noise([s, 1], 500))),
        500,
        30,
        "correlation",
    ),
    "two communities become three": Case(networks, 20, 1, "structure"),
}


def is_alone(cuts, case):
    return len(cuts) == 1 and abs(cuts[0] - case.row) <= case.margin


def slow_noise(seed, n=2000):
    """AR(0.98) and white noise of the same variance."""
    return lfilter([0.2], [1, -0.98], noise([seed, 0], n + 200))[200:] + noise([seed, 1], n)


def _two_bells(rng, n):
    return 0.95 * rng.choice([-1, 1], n) + np.sqrt(1 - 0.95**2) * rng.standard_normal(n)


#: For the monitor: what follows Gaussian rows, and the kind of that change.
LATER = {
    "the mean moves by 1 sd": (lambda rng, n: 1 + rng.standard_normal(n), "level"),
    "the sd doubles": (lambda rng, n: 2 * rng.standard_normal(n), "spread"),
    "five columns become correlated": (
        lambda rng, n: (
            0.7**0.5 * rng.standard_normal((n, 1)) + 0.3**0.5 * rng.standard_normal((n, 5))
        ),
        "correlation",
    ),
    "one bell becomes two": (_two_bells, "shape"),
}
STEADY = {
    "Gaussian": lambda rng, n: rng.standard_normal(n),
    "t(3)": lambda rng, n: rng.standard_t(3, n),
    "lognormal": lambda rng, n: rng.lognormal(size=n),
    "Poisson": lambda rng, n: 1.0 * rng.poisson(2, n),
    "AR(0.7)": lambda rng, n: lfilter([1], [1, -0.7], rng.standard_normal(n)),
}


def stream(name, seed):
    """It changes at row 2,000."""
    later = LATER[name][0](rng := np.random.default_rng(seed), 300)
    return np.concatenate([rng.standard_normal((2000, *later.shape[1:])), later])


def panel(entities, changed, rows=200, seed=0):
    """A long table. The first `changed` hosts step by 3 sd at row 120."""
    import polars as pl

    steps = 3 * np.outer(np.arange(entities) < changed, after(120, rows))
    days = np.datetime64("2024-01-01") + np.arange(rows)
    columns = {
        "host": np.repeat([f"h{at}" for at in range(entities)], rows),
        "date": np.tile(days, entities),
    }
    return pl.DataFrame(columns | {"load": steps.ravel() + noise(seed, steps.size)})
