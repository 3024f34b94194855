"""What moved at a break or at a change of shape, in the user's units."""

import numpy as np

from grafkit.plugin import Array, Mover
from grafkit_builtins.detectors.breaks import Column
from grafkit_builtins.detectors.columns import Columns
from grafkit_builtins.detectors.memory import correlation
from grafkit_builtins.detectors.shapes import dominant_period

_SHOWN = 3


def break_movers(
    columns: Columns, breakable: dict[int, Column], edges: list[int], cell: int
) -> list[Mover]:
    """A step if the two pieces are further apart at the cut than a bend nearby would put them."""
    (start, cut, stop), found = edges, []
    for at, column in breakable.items():
        values = columns.without_season(at)
        sides, walks = (values[start:cut], values[cut:stop]), column.memory == 1
        (end, slope, error), (_, later_slope, later_error) = (
            _line(side, walks, column.sloped) for side in sides
        )
        before, after = end + slope, _line(sides[1][::-1], walks, column.sloped)[0]
        noise = max(*(float(np.diff(side).std()) for side in sides), 1e-300)
        bends = abs(later_slope - slope) / max(np.hypot(error, later_error), 1e-300) > 3
        steps = abs(after - before) > max(
            2 * noise, 0.1 * abs(later_slope - slope) * min(map(len, sides))
        )
        effect = float(np.sqrt(column.gains(start, stop)[cut - start - 1] / (stop - start)) * 2)
        if bends and not steps:
            found.append(
                Mover(columns.names[at], "slope", slope / cell, later_slope / cell, effect)
            )
        else:
            found.append(Mover(columns.names[at], "mean", before, after, effect))
    return sorted(found, key=lambda mover: -mover.effect)[:_SHOWN]


def _line(values: Array, walks: bool, sloped: bool) -> tuple[float, float, float]:
    """The fitted value at the last row, the slope, and the slope's standard error."""
    if walks:
        steps = np.diff(values)
        return float(values[-1]), float(steps.mean()), float(steps.std() / np.sqrt(len(steps)))
    time = np.arange(len(values)) - (len(values) - 1) / 2
    slope = float(time @ values / (time @ time)) * sloped
    error = np.std(values - slope * time) / np.linalg.norm(time)
    return float(values.mean() + slope * time[-1]), slope, float(error)


def shape_movers(columns: Columns, edges: list[int], cell: int) -> list[Mover]:
    """The period, if that moved. Else the height of the shape, as its standard deviation."""
    (start, cut, stop), found = edges, []
    for at, name in enumerate(columns.names):
        sides = columns.raw[start:cut, at], columns.raw[cut:stop, at]
        periods = [cell * dominant_period(side[:, None], 3) for side in sides]
        spreads = [float(side.std()) for side in sides]
        moves = [abs(float(np.log(max(b, 1e-300) / max(a, 1e-300)))) for a, b in (periods, spreads)]
        if moves[0] > 0.2:
            found.append(Mover(name, "period", periods[0], periods[1], moves[0]))
        else:
            found.append(Mover(name, "shape", spreads[0], spreads[1], moves[1]))
    return sorted(found, key=lambda mover: -mover.effect)[:_SHOWN]


def memory_mover(name: str, before: Array, after: Array) -> Mover:
    first, second = (correlation(side - side.mean()) for side in (before, after))
    return Mover(name, "memory", first, second, float(abs(np.arcsin(second) - np.arcsin(first))))
