"""Commands for values on the vertices: transforms, filters and prediction."""

from typing import Annotated

from typer import Option

import grafkit
from grafkit.cli.analysis import VERTEX_DATA, Coordinates
from grafkit.cli.app import command
from grafkit.cli.inputs import GraphInput, MethodChoice, Text, text_option
from grafkit.cli.output import Output
from grafkit.core.errors import InputError

Values = Annotated[str, text_option(f"The values: {VERTEX_DATA}.", "--values")]
Covariates = Annotated[Text, text_option("Predictors, named like the values; several are A,B,..")]


@command("fourier edges.csv --values temperature.csv")
def fourier(
    source: GraphInput, choice: MethodChoice, out: Output, values: Values, k: Coordinates = None
) -> None:
    """Take the graph Fourier transform of a signal."""
    graph, signal = source.graph_with((values, True))
    out.deliver(grafkit.fourier(graph, signal, choice.load(), k), graph)


@command("filter edges.csv --values temperature.csv --heat 2", name="filter")
def filter_signal(
    source: GraphInput,
    choice: MethodChoice,
    out: Output,
    values: Values,
    low_pass: Annotated[
        float | None, Option(help="Keep frequencies up to this, between 0 and 2.")
    ] = None,
    high_pass: Annotated[float | None, Option(help="Keep frequencies above this.")] = None,
    heat: Annotated[float | None, Option(help="Let the signal diffuse for this time.")] = None,
    degree: Annotated[
        int | None, Option(min=1, help="Use a Chebyshev polynomial of this degree.")
    ] = None,
) -> None:
    """Smooth or sharpen a signal."""
    kinds = (grafkit.low_pass, low_pass), (grafkit.high_pass, high_pass), (grafkit.heat, heat)
    responses = [kind(setting) for kind, setting in kinds if setting is not None]
    if len(responses) != 1:
        raise InputError("Give exactly one of --low-pass, --high-pass and --heat.")
    graph, signal = source.graph_with((values, True))
    out.deliver(
        grafkit.filter_signal(graph, signal, responses[0], choice.load(), degree=degree), graph
    )


def _add_predictor(name: str, summary: str, example: str) -> None:
    def predict(
        source: GraphInput,
        choice: MethodChoice,
        out: Output,
        values: Values,
        covariates: Covariates = None,
        k: Coordinates = None,
    ) -> None:
        graph, known, predictors = source.graph_with(
            (values, name != "classify"), (covariates, True)
        )
        out.deliver(getattr(grafkit, name)(graph, known, predictors, choice.load(), k), graph)

    predict.__doc__ = summary
    command(f"{name} {example}", name)(predict)


_add_predictor(
    "regress",
    "Fit a smooth function to values at some vertices.",
    "edges.csv --values income.csv --covariates age.csv",
)
_add_predictor(
    "krige",
    "Fill in unknown values, with standard errors.",
    "soil.csv --points --columns x,y --values zinc",
)
_add_predictor(
    "classify",
    "Give every vertex a class, from those of some.",
    "edges.csv --values known_parties.csv",
)
