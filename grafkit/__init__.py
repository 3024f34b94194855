"""Spectral graph analysis as one five-stage algorithm with pluggable parts.

Public: the names here, and the modules `plugin`, `testing`, `plot` and `sklearn`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import grafkit.core.forks  # noqa: F401  (it must watch forks from the start)

__version__ = "0.1.0"

# Names are imported on first use, so that the command's help needs no NumPy.
_HOMES = {
    "core.errors": "ConfigError ConvergenceError GrafkitError IncompatibleError InputError "
    "PluginError",
    "core.feedback": "show_progress",
    "core.graph": "Graph",
    "core.method": "Method load_method",
    "core.registry": "Registry",
    "core.schema": "method_schema",
    "core.spectrum": "Spectrum",
    "io.reading": "read_graph read_table",
    "io.spectra": "load_spectrum save_spectrum",
    "io.table": "Table",
    "io.writing": "write_result",
    "tasks.classical": "classical_matrix",
    "tasks.grafield": "basis_functions grafield grafield_at",
    "tasks.inputs": "as_graph",
    "tasks.spectra": "gmatrix spectrum",
    "tasks.tgraphs": "point_graph tgraph",
    "tasks.communities.clustering": "cluster cocluster",
    "tasks.communities.comparison": "compare",
    "tasks.diffusion": "diffusion_distances diffusion_map",
    "tasks.learning": "classify krige regress",
    "tasks.nystrom": "Nystrom",
    "tasks.ranking": "pagerank",
    "tasks.signals": "filter_signal fourier heat high_pass low_pass",
    "tasks.changes.detect": "changepoints",
    "tasks.changes.published": "lp_changepoints structure_test",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'grafkit' has no attribute {name!r}")
    return getattr(import_module(f"grafkit.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if TYPE_CHECKING:
    from grafkit.core.errors import ConfigError as ConfigError
    from grafkit.core.errors import ConvergenceError as ConvergenceError
    from grafkit.core.errors import GrafkitError as GrafkitError
    from grafkit.core.errors import IncompatibleError as IncompatibleError
    from grafkit.core.errors import InputError as InputError
    from grafkit.core.errors import PluginError as PluginError
    from grafkit.core.feedback import show_progress as show_progress
    from grafkit.core.graph import Graph as Graph
    from grafkit.core.method import Method as Method
    from grafkit.core.method import load_method as load_method
    from grafkit.core.registry import Registry as Registry
    from grafkit.core.schema import method_schema as method_schema
    from grafkit.core.spectrum import Spectrum as Spectrum
    from grafkit.io.reading import read_graph as read_graph
    from grafkit.io.reading import read_table as read_table
    from grafkit.io.spectra import load_spectrum as load_spectrum
    from grafkit.io.spectra import save_spectrum as save_spectrum
    from grafkit.io.table import Table as Table
    from grafkit.io.writing import write_result as write_result
    from grafkit.tasks.changes.detect import changepoints as changepoints
    from grafkit.tasks.changes.published import lp_changepoints as lp_changepoints
    from grafkit.tasks.changes.published import structure_test as structure_test
    from grafkit.tasks.classical import classical_matrix as classical_matrix
    from grafkit.tasks.communities.clustering import cluster as cluster
    from grafkit.tasks.communities.clustering import cocluster as cocluster
    from grafkit.tasks.communities.comparison import compare as compare
    from grafkit.tasks.diffusion import diffusion_distances as diffusion_distances
    from grafkit.tasks.diffusion import diffusion_map as diffusion_map
    from grafkit.tasks.grafield import basis_functions as basis_functions
    from grafkit.tasks.grafield import grafield as grafield
    from grafkit.tasks.grafield import grafield_at as grafield_at
    from grafkit.tasks.inputs import as_graph as as_graph
    from grafkit.tasks.learning import classify as classify
    from grafkit.tasks.learning import krige as krige
    from grafkit.tasks.learning import regress as regress
    from grafkit.tasks.nystrom import Nystrom as Nystrom
    from grafkit.tasks.ranking import pagerank as pagerank
    from grafkit.tasks.signals import filter_signal as filter_signal
    from grafkit.tasks.signals import fourier as fourier
    from grafkit.tasks.signals import heat as heat
    from grafkit.tasks.signals import high_pass as high_pass
    from grafkit.tasks.signals import low_pass as low_pass
    from grafkit.tasks.spectra import gmatrix as gmatrix
    from grafkit.tasks.spectra import spectrum as spectrum
    from grafkit.tasks.tgraphs import point_graph as point_graph
    from grafkit.tasks.tgraphs import tgraph as tgraph
