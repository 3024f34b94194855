"""The one place that knows how installed plugins are found."""

import configparser
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import entrypoints

GROUP = "grafkit"


@dataclass(frozen=True)
class EntryPoint:
    package: str
    name: str
    load: Callable[[], object]


def find_entry_points() -> Iterator[EntryPoint]:
    """Yield the group's entry points. A faulty one fails when it is loaded, not here."""
    seen = set()
    for folder in sys.path:
        try:
            with warnings.catch_warnings(action="ignore"):
                found = list(entrypoints.iter_files_distros([folder]))
        except (configparser.Error, UnicodeError) as error:
            yield EntryPoint(folder, "entry_points.txt", _raiser(error))
            continue
        for config, distribution in found:
            package = distribution.name.replace("_", "-") if distribution else folder
            if package not in seen and GROUP in config:
                for name, target in config[GROUP].items():
                    yield EntryPoint(package, name, _loader(name, target))
            seen.add(package)


def _loader(name: str, target: str) -> Callable[[], object]:
    return lambda: entrypoints.EntryPoint.from_string(target, name).load()


def _raiser(error: Exception) -> Callable[[], object]:
    def load() -> object:
        raise error

    return load
