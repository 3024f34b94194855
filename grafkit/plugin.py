"""Everything that a plugin author needs beyond the names in `grafkit`."""

from grafkit.base.errors import require_extra
from grafkit.base.feedback import counted, interruptible, notice, progress, quietly
from grafkit.base.machine import require_memory, small_matrices
from grafkit.core.stages import Estimate, Pairs, Problem, Smooth, Transform, Trial
from grafkit.io.bytes.arrays import load_array
from grafkit.io.bytes.source import Source
from grafkit.io.cells.grid import Cells
from grafkit.io.graphs.edges import Edges
from grafkit.io.graphs.vertices import edges_from_records
from grafkit.io.reading import Reader
from grafkit.io.writing.writers import Origin, Writer
from grafkit.linalg.axes import principal_axes
from grafkit.linalg.grams import Pencil
from grafkit.linalg.matrices import Dense, Diagonal, Sparse, contracted
from grafkit.linalg.operators import Operator, Sandwich, SymmetricPart
from grafkit.linalg.products import Array, threaded
from grafkit.model.graph import require_vertex_count
from grafkit.model.result import Result
from grafkit.registry.hooks import hookimpl
from grafkit.registry.plugins import Basis, Decomposition, Estimator, GMatrix, Reconstruction
from grafkit.series.rows import Rows
from grafkit.series.similarity import Affinity, Similarity
from grafkit.tasks.changes.detector import Changes, Detector, Series
from grafkit.tasks.changes.movers import Mover
from grafkit.tasks.communities.partitioner import Partition, Partitioner
from grafkit.tasks.communities.quality import partition_quality
from grafkit.tasks.spectra import estimate_of

__all__ = [
    "Affinity",
    "Array",
    "Basis",
    "Cells",
    "Changes",
    "Decomposition",
    "Dense",
    "Detector",
    "Diagonal",
    "Edges",
    "Estimate",
    "Estimator",
    "GMatrix",
    "Mover",
    "Operator",
    "Origin",
    "Pairs",
    "Partition",
    "Partitioner",
    "Pencil",
    "Problem",
    "Reader",
    "Reconstruction",
    "Result",
    "Rows",
    "Sandwich",
    "Series",
    "Similarity",
    "Smooth",
    "Source",
    "Sparse",
    "SymmetricPart",
    "Transform",
    "Trial",
    "Writer",
    "contracted",
    "counted",
    "edges_from_records",
    "estimate_of",
    "hookimpl",
    "interruptible",
    "load_array",
    "notice",
    "partition_quality",
    "principal_axes",
    "progress",
    "quietly",
    "require_extra",
    "require_memory",
    "require_vertex_count",
    "small_matrices",
    "threaded",
]  # fmt: skip
