"""Pictures of results. Each takes an optional `Axes` and returns it. Needs the extra `plot`."""

from grafkit.base.errors import require_extra

require_extra("matplotlib", "plot")

from grafkit.plot.fields import plot_adjacency, plot_basis, plot_grafield  # noqa: E402
from grafkit.plot.network import plot_network  # noqa: E402
from grafkit.plot.report import draw  # noqa: E402
from grafkit.plot.series import plot_changes  # noqa: E402
from grafkit.plot.spectra import plot_embedding, plot_spectrum  # noqa: E402

__all__ = [
    "draw",
    "plot_adjacency",
    "plot_basis",
    "plot_changes",
    "plot_embedding",
    "plot_grafield",
    "plot_network",
    "plot_spectrum",
]
