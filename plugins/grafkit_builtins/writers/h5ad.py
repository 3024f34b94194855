"""A result added to its AnnData."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any, ClassVar

from grafkit import InputError
from grafkit.plugin import Origin, Result, Writer, require_extra


class H5adFile(Writer):
    """AnnData with the result in `obs` and the map in `obsm`. Needs the extra `cells`."""

    name = "h5ad"
    suffixes = (".h5ad",)
    needs: ClassVar = "vertices"

    def model_post_init(self, _: Any) -> None:
        require_extra("anndata", "cells")

    def write(self, result: Result, file: IO[bytes], origin: Origin) -> None:
        with TemporaryDirectory() as folder:
            result.attach(_annotated(result, origin)).write_h5ad(path := Path(folder, "own.h5ad"))
            with path.open("rb") as written:
                shutil.copyfileobj(written, file)


def _annotated(result: Result, origin: Origin) -> Any:
    """The user's own, or one made from the rows that were read."""
    import anndata

    if isinstance(origin.content, anndata.AnnData):
        return origin.content
    if isinstance(origin.data, anndata.AnnData):
        return origin.data.copy()
    names = list(map(str, result.labels))
    if len(set(names)) < len(names):
        raise InputError("AnnData needs rows with distinct names. See --labels.")
    rows = getattr(origin.data, "rows", None)
    data = (
        anndata.AnnData(rows.unprepared().whole())
        if rows
        else anndata.AnnData(shape=(len(names), 0))
    )
    data.obs_names = names
    if rows:
        data.var_names = rows.unprepared().columns
    return data
