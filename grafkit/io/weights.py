"""Which column holds the weights, and making them ties if they are something else."""

import numpy as np

from grafkit.base.errors import InputError
from grafkit.base.feedback import counted, notice
from grafkit.io import words
from grafkit.io.options import ReadOptions
from grafkit.io.profile import Profile
from grafkit.linalg.products import Array

#: Distances are scaled by the usual distance to this nearest neighbour.
_NEIGHBOUR = 5


def weight_column(rest: list[Profile], repeating: bool, declared: bool) -> Profile | None:
    """Among the columns that are no ends. `repeating`: many pairs come up more than once."""
    numeric = [column for column in rest if column.numbers is not None]
    titled = [c for c in rest if words.simplified(c.title) == "weight" and c.filled]
    titled += [c for c in numeric if words.simplified(c.title) in words.WEIGHT]
    if titled:
        return titled[0]
    likely = [c for c in numeric if (declared and c is rest[0]) or _may_weigh(c, repeating)]
    scores = [c for c in likely if (words.tokens(c.title) or [""])[-1] in words.WEIGHT]
    overall = [c for c in scores if {"combined", "total"} & set(words.tokens(c.title))]
    likely = overall or scores or likely
    chosen = likely[0] if len(likely) == 1 or (likely and not likely[0].title) else None
    if chosen and chosen.epoch_unit and not declared and not scores:
        raise InputError(
            f"{chosen.name} could hold time stamps or weights. "
            f"Use --weight none to ignore it, or --weight {chosen.flag_value}."
        )
    if any(column.title for column in numeric) or len(rest) > (chosen is not None):
        how = "as unweighted" if chosen is None else f"{chosen.name} as the weights"
        unused = ", ".join(column.name for column in rest if column is not chosen)
        notice(f"Read {how}{f' and ignored {unused}' if unused else ''}. See --weight.")
    return chosen


def _may_weigh(column: Profile, repeating: bool) -> bool:
    numbers = column.numbers
    assert numbers is not None
    years = np.all((numbers % 1 == 0) & (numbers >= 1800) & (numbers <= 2100))
    counter = column.ticks and len(numbers) > 20 and numbers[1] - numbers[0] == 1
    clock = column.is_time or years or (column.rises and repeating and len(column.values) > 10)
    coded = words.names_id(column.title) or words.simplified(column.title) in words.DIRECTION
    return not (clock or counter or coded)


def warn_of_title(title: str, options: ReadOptions) -> None:
    """Where the title says that small means close."""
    named = {*words.tokens(title), words.simplified(title)}
    if named & (words.DISTANCE | words.P_VALUE) and not getattr(options, "distances", False):
        warn_of_distances(f"{title} holds {'distances' if named & words.DISTANCE else 'p-values'}")


def warn_of_distances(suspicion: str) -> None:
    notice(
        f"Larger weights are read as closer ties. If {suspicion}, use --distances to turn that "
        "round, or --weight none."
    )


def without_signs(weights: Array, rule: str | None) -> Array:
    if rule is None or not (count := int(np.sum(weights < 0))):
        return weights
    done = "Took the absolute value of" if rule == "absolute" else "Set to 0, and so dropped,"
    notice(f"{done} {counted(count, 'negative weight')}.")
    return np.abs(weights) if rule == "absolute" else np.maximum(weights, 0)


def similarities(sources: Array, targets: Array, distances: Array) -> Array:
    """exp(-distance / scale), kept above 0 so that no edge is lost."""
    ends, lengths = np.append(sources, targets), np.tile(distances, 2)
    order = np.lexsort([lengths, ends])
    _, first, count = np.unique(ends[order], return_index=True, return_counts=True)
    near = lengths[order][first + np.minimum(count, _NEIGHBOUR) - 1]
    scale = float(np.median(near[near > 0])) if near.any() else 1.0
    notice(f"Turned each distance d into the weight exp(-d / {scale:.3g}).")
    return np.maximum(np.exp(-distances / scale), 1e-12)
