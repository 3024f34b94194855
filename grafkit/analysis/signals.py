"""Tasks for values on the vertices: transforms, filters and prediction."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any, ClassVar

import grafkit
from grafkit.analysis.structure import functions
from grafkit.analysis.task import VERTEX_DATA, Task
from grafkit.base.errors import InputError
from grafkit.registry.options import option

if TYPE_CHECKING:
    from grafkit.analysis.loader import Loader


class _OnValues(Task):
    file_fields: ClassVar[tuple[str, ...]] = ("values",)
    values: str = option(..., f"The values: {VERTEX_DATA}.")


class Fourier(_OnValues):
    """Take the graph Fourier transform of a signal."""

    name = "fourier"
    example = "edges.csv --values temperature.csv"
    k: int | None = functions()

    def run(self, source: "Loader", method: Any) -> Any:
        graph, signal = source.graph_with((self.values, True))
        return grafkit.fourier(graph, signal, method, self.k)

    def offers(self) -> Collection[str]:
        return []


class Filter(_OnValues):
    """Smooth or sharpen a signal."""

    name = "filter"
    example = "edges.csv --values temperature.csv --heat 2"
    low_pass: float | None = option(None, "Keep frequencies up to this, between 0 and 2.")
    high_pass: float | None = option(None, "Keep frequencies above this.")
    heat: float | None = option(None, "Let the signal diffuse for this time.")
    degree: int | None = option(None, "Use a Chebyshev polynomial of this degree.", ge=1)

    def check(self, method: Any) -> None:
        self._response()

    def run(self, source: "Loader", method: Any) -> Any:
        graph, signal = source.graph_with((self.values, True))
        return grafkit.filter_signal(graph, signal, self._response(), method, degree=self.degree)

    def _response(self) -> Any:
        given = self.model_dump(include={"low_pass", "high_pass", "heat"}, exclude_none=True)
        if len(given) != 1:
            raise InputError("Give exactly one of --low-pass, --high-pass and --heat.")
        kind, setting = given.popitem()
        return getattr(grafkit, kind)(setting)


class _Predict(_OnValues):
    file_fields = ("values", "covariates")
    covariates: str | None = option(None, "Predictors, named like the values; several are A,B,..")
    k: int | None = functions()

    def run(self, source: "Loader", method: Any) -> Any:
        wanted = (self.values, self.name != "classify"), (self.covariates, True)
        return getattr(grafkit, self.name)(*source.graph_with(*wanted), method, self.k)


class Regress(_Predict):
    """Fit a smooth function to values at some vertices."""

    name = "regress"
    example = "edges.csv --values income.csv --covariates age.csv"


class Krige(_Predict):
    """Fill in unknown values, with standard errors."""

    name = "krige"
    example = "soil.csv --points --columns x,y --values zinc"


class Classify(_Predict):
    """Give every vertex a class, from those of some."""

    name = "classify"
    example = "edges.csv --values known_parties.csv"
