"""An analysis as it is written down."""

import os
from collections.abc import Mapping
from typing import Any

from pydantic import field_validator

from grafkit.analysis import links, signals, structure
from grafkit.analysis.input import Input
from grafkit.analysis.task import PluginChoice, Task
from grafkit.base.errors import ConfigError, suggest
from grafkit.registry.options import Options, option

FORMAT_VERSION = 1

_TASKS: list[type[Task]] = [
    *(structure.Spectrum, structure.Cluster, structure.PageRank, structure.Diffusion),
    *(structure.Embed, structure.Compare, structure.ChangePoints, links.Links, links.Recommend),
    *(signals.Fourier, signals.Filter, signals.Regress, signals.Krige, signals.Classify),
]
TASKS = {task.name: task for task in _TASKS}


class Output(Options):
    path: str
    #: The writer, if the path's ending is not to decide.
    format: PluginChoice = None


class Analysis(Options):
    version: int = FORMAT_VERSION
    input: Input
    similarity: PluginChoice = option(
        None, 'Between rows: auto, phi2, gaussian, knn, or as in "{name: knn, neighbours: 5}".'
    )
    method: Any = None
    task: Task
    output: list[Output] = option([], "Where the result goes.")

    @field_validator("version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version != FORMAT_VERSION:
            raise ConfigError(
                f"version: this grafkit reads analyses of format {FORMAT_VERSION}, not {version}. "
                "A newer format needs a newer grafkit."
            )
        return version

    @field_validator("input", mode="plain")
    @classmethod
    def _build_input(cls, given: Any) -> Input:
        return _part("input", Input, given)

    @field_validator("output", mode="plain")
    @classmethod
    def _build_outputs(cls, given: Any) -> list[Output]:
        listed = given if isinstance(given, list | tuple) else [given] * (given is not None)
        return [_part("output", Output, each) for each in listed]

    @field_validator("task", mode="plain")
    @classmethod
    def _build_task(cls, given: Any) -> Task:
        if isinstance(given, Task):
            return given
        options = dict(given) if isinstance(given, Mapping) else {"name": given}
        if (name := str(options.pop("name", ""))) not in TASKS:
            raise ConfigError(f"task.name: unknown task {name!r}. {suggest(name, TASKS)}")
        return _part("task", TASKS[name], options)


def _part(key: str, model: Any, given: Any) -> Any:
    """A bare path stands for a mapping with only `path`."""
    if isinstance(given, model):
        return given
    options = given if isinstance(given, Mapping) else {"path": given}
    try:
        return model.model_validate(
            {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in options.items()}
        )
    except ConfigError as error:
        raise ConfigError(f"{key}.{error}") from None
