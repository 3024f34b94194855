"""Change points, with default settings throughout."""

import numpy as np
import ruptures
from changeforest import changeforest
from measure import entrant, race, table

import grafkit
from helpers import (
    CONGRESSES,
    DATA,
    autoregressive,
    covering,
    segment_agreement,
    shuffled_classes,
    turing_series,
)

DETECTORS = {
    "grafkit": lambda rows: grafkit.changepoints(rows).indices.tolist(),
    "changeforest": lambda rows: changeforest(rows.reshape(len(rows), -1)).split_points(),
}


def senate(_):
    votes = grafkit.read_table(DATA / "tables/senate.csv").values
    found = {
        "grafkit": grafkit.changepoints(votes, count=5).indices,
        "ruptures, kernel search": ruptures.KernelCPD("rbf").fit(votes).predict(n_bkps=5)[:-1],
    }
    rows = [
        (
            name,
            list(map(int, cuts)),
            sum(abs(np.subtract(cuts, at)).min() <= 5 for at in CONGRESSES),
        )
        for name, cuts in found.items()
    ]
    table("Senate, five changes", ["", "Rows", "New Congresses found within 5 rows"], rows)


def false_alarms(_):
    def rates(correlation):
        # Lengths and widths vary, so that no one shape is favoured.
        series = [
            autoregressive((200, 500, 1000)[seed % 3], (1, 3, 5, 20)[seed % 4], correlation, seed)
            for seed in range(1000, 1200)
        ]
        return [f"{np.mean([bool(d(x)) for x in series]):.1%}" for d in DETECTORS.values()]

    rows = ((correlation, *rates(correlation)) for correlation in (0, 0.6, 0.9))
    table("Alarms on 200 unchanged AR(1) series", ["Correlation", *DETECTORS], rows)


def classes(_):
    def scores(name, count):
        cases = [shuffled_classes(name, seed) for seed in range(count)]
        return [
            np.mean([segment_agreement(detect(x), truth, len(x)) for x, truth in cases])
            for detect in DETECTORS.values()
        ]

    runs = ("iris", 100), ("glass", 100), ("wine", 10)
    rows = ((name, count, *scores(name, count)) for name, count in runs)
    table("Classes laid end to end, mean adjusted Rand index", ["", "Orders", *DETECTORS], rows)


def turing(_):
    def pelt(values):
        scaled = (values - values.mean()) / values.std()
        return ruptures.Pelt(jump=1).fit(scaled).predict(pen=3 * np.log(len(values)))[:-1]

    rows = [
        (name, np.mean([covering(marks, detect(x), len(x)) for x, marks in turing_series()]))
        for name, detect in (DETECTORS | {"ruptures, PELT, penalty 3 log n": pelt}).items()
    ]
    table("The 13 one-column series of the Turing dataset", ["", "Mean covering"], rows)


def speed(_):
    entrants = {name: entrant(_two_changes, name, 30_000, repeats=3) for name in DETECTORS}
    race("30,000 x 20, the mean changes at 10,000 and the variance at 20,000", entrants)
    sizes = 100_000, 1_000_000
    entrants = {f"{n:,} rows": entrant(_two_changes, "grafkit", n, repeats=3) for n in sizes}
    race("grafkit on the same changes in longer series", entrants)


def _two_changes(name, n):
    rows = np.random.default_rng(0).standard_normal((n, 20))
    rows[n // 3 :] += 0.3
    rows[2 * n // 3 :] *= 1.3
    return lambda: DETECTORS[name](rows), list


PARTS = senate, false_alarms, classes, turing, speed
NEED_DATA = senate, classes, turing
