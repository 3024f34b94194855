"""The base class of all plugins, and those of the five stages."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, Literal

from pydantic import Field

from grafkit.base.errors import GrafkitError, PluginError
from grafkit.registry.options import Options


class Plugin(Options):
    """A named part. Its fields are its options, and its docstring is its help."""

    kind: ClassVar[str]
    name: ClassVar[str]

    @classmethod
    def _path(cls, key: object) -> str:
        return f"{cls.kind}.{key}"

    def config(self) -> dict[str, Any]:
        """This plugin as it is written in a method."""
        return {"name": self.name, **self.model_dump(mode="json")}


class Estimator(Plugin):
    """Stage 1. Implements `grafkit_estimate`."""

    kind = "estimator"
    #: Unless this is true, a directed graph is symmetrised before the estimator sees it.
    takes_directed: ClassVar[bool] = False


class Basis(Plugin):
    """Stage 2. Implements `grafkit_basis`."""

    kind = "basis"
    #: Whether it stands in for a complete basis. Results then state how far they are from that.
    approximates: ClassVar[bool] = False
    #: The similarity that joins many points under this basis, unless the user names one.
    default_similarity: ClassVar[str | None] = None

    def at_new_rows(self, graph: Any, rows: Any) -> Any:
        """The trial functions at points that are not in `graph`, or None if that cannot be."""
        return None


class GMatrix(Plugin):
    """Stage 3. Implements `grafkit_gmatrix`."""

    kind = "gmatrix"


class Decomposition(Plugin):
    """Stage 4. Implements `grafkit_decompose`."""

    kind = "decomposition"

    k: int | None = Field(default=None, ge=1)
    """How many pairs. Unset: 10, or all if there are fewer."""
    order: Literal["algebraic", "magnitude"] = "algebraic"
    """Largest values first, or largest absolute values first."""
    tol: float = Field(default=1e-8, ge=1e-12, le=0.1)
    """Bound on each residual, relative to the largest absolute value in the spectrum."""


class Reconstruction(Plugin):
    """Stage 5. Implements `grafkit_reconstruct`."""

    kind = "reconstruction"


STAGES: dict[str, type[Plugin]] = {
    stage.kind: stage for stage in (Estimator, Basis, GMatrix, Decomposition, Reconstruction)
}

HOOKS = {
    "estimator": "grafkit_estimate",
    "basis": "grafkit_basis",
    "gmatrix": "grafkit_gmatrix",
    "decomposition": "grafkit_decompose",
    "reconstruction": "grafkit_reconstruct",
}


class Fault(Exception):
    """A plugin returned something invalid. The message completes "it returned ..."."""


@contextmanager
def blamed(plugin: Plugin, *excused: type[Exception]) -> Iterator[None]:
    """Turn a `Fault` or a crash in the block into an error that names the plugin."""
    package = type(plugin).__module__.partition(".")[0]
    culprit = f"The {plugin.kind} plugin {plugin.name!r} (from {package})"
    try:
        yield
    except Fault as fault:
        raise PluginError(f"{culprit} returned {fault}.") from None
    except Exception as error:
        if isinstance(error, (GrafkitError, MemoryError, *excused)):
            raise
        raise PluginError(f"{culprit} failed: {type(error).__name__}: {error}") from error


def require_type(output: object, expected: type) -> None:
    if not isinstance(output, expected):
        raise Fault(f"{type(output).__name__} where {expected.__name__} is expected")
