"""Adding a result to an AnnData, where scanpy looks for clusters and maps."""

from typing import Any

import numpy as np

from grafkit.base.feedback import notice
from grafkit.model.labels import Labels

_KEY = "grafkit"


def annotate(data: Any, columns: dict[str, Any], positions: Any, prefix: str) -> Any:
    """Clusters become the category `obs["grafkit"]`, and the map `obsm["X_grafkit"]`."""
    import pandas as pd

    (_, labels), *values = columns.items()
    names = Labels(list(data.obs_names))
    partial = len(labels) < len(names)
    # Rows that the result left out get gaps.
    rows = names.matched(labels, more=partial)

    def spread(own: Any) -> Any:
        own = pd.DataFrame(np.asarray(own), index=rows)
        return own.reindex(range(len(names))).to_numpy(
            dtype=float if partial and own.dtypes[0].kind in "biuf" else None
        )

    def put(where: Any, key: str, value: Any) -> None:
        if key in where:
            notice(f"Replaced {key!r}. To keep it, give a prefix.")
        where[key] = value

    for name, own in values:
        own = spread(own)[:, 0]
        if name == "cluster":
            codes = np.nan_to_num(own, nan=-1).astype(int)
            put(
                data.obs,
                prefix + _KEY,
                pd.Categorical.from_codes(codes, list(map(str, range(codes.max() + 1)))),
            )
        else:
            put(data.obs, f"{prefix}{_KEY}_{name}", own)
    if positions is not None:
        put(data.obsm, f"X_{prefix}{_KEY}", spread(positions))
    return data
