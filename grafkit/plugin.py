"""Everything that a plugin author needs beyond the names in `grafkit`."""

from grafkit.core.feedback import interruptible, notice, progress
from grafkit.core.graph import require_vertex_count
from grafkit.core.hookspecs import hookimpl
from grafkit.core.machine import require_memory
from grafkit.core.matrices import Dense, Diagonal, Sparse
from grafkit.core.operators import Operator, SymmetricPart
from grafkit.core.options import Basis, Decomposition, Estimator, GMatrix, Reconstruction
from grafkit.core.products import Array
from grafkit.core.stages import Estimate, Pairs, Problem, Smooth, Transform, Trial
from grafkit.io.arrays import load_array
from grafkit.io.cells import Cells
from grafkit.io.edges import Edges
from grafkit.io.reading import Reader
from grafkit.io.source import Source
from grafkit.io.vertices import edges_from_records
from grafkit.series.rows import Rows
from grafkit.series.similarity import Affinity, Similarity

__all__ = [
    "Affinity", "Array", "Basis", "Cells", "Decomposition", "Dense", "Diagonal", "Edges",
    "Estimate", "Estimator", "GMatrix", "Operator", "Pairs", "Problem", "Reader", "Reconstruction",
    "Rows", "Similarity", "Smooth", "Source", "Sparse", "SymmetricPart", "Transform", "Trial",
    "edges_from_records", "hookimpl", "interruptible", "load_array", "notice", "progress",
    "require_memory", "require_vertex_count",
]  # fmt: skip
