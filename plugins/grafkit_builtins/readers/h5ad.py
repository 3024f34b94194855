"""AnnData's files, as scanpy writes them."""

import io
from typing import Any

from grafkit.plugin import Reader, Source, require_extra


class H5ad(Reader):
    """AnnData: cells are the points. Needs the extra `cells`."""

    name = "h5ad"
    suffixes = (".h5ad",)

    def read(self, source: Source) -> Any:
        require_extra("anndata", "cells")
        import anndata

        return anndata.read_h5ad(io.BytesIO(source.data))
