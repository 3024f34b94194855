"""A method: one plugin for each of the five stages, as data."""

import os
from collections.abc import Mapping
from typing import Any

import yaml
from pydantic import Field, ValidationInfo, field_serializer, field_validator

from grafkit.core.documents import read_document
from grafkit.core.errors import ConfigError, suggest
from grafkit.core.graph import Symmetrize
from grafkit.core.options import (
    STAGES,
    Basis,
    Decomposition,
    Estimator,
    GMatrix,
    Options,
    Plugin,
    Reconstruction,
)
from grafkit.core.paths import is_file, opened_as
from grafkit.core.registry import Registry, installed

FORMAT_VERSION = 1


def _default(name: str) -> Any:
    return Field(default=name, validate_default=True)


class Method(Options):
    """Five stage plugins. Each is given as a name, a mapping with options, or an instance.

    >>> Method(basis={"name": "lp", "m": 5}).basis.m
    5
    """

    version: int = FORMAT_VERSION
    """The version of this config format."""
    name: str = "custom"
    description: str = ""
    symmetrize: Symmetrize = "mean"
    """How the two directions of a directed graph merge, unless the estimator takes them."""
    estimator: Estimator = _default("mle")
    basis: Basis = _default("bpf")
    gmatrix: GMatrix = _default("centred")
    decomposition: Decomposition = _default("auto")
    reconstruction: Reconstruction = _default("kl")

    @field_validator("version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version != FORMAT_VERSION:
            raise ConfigError(
                f"version: this grafkit reads format {FORMAT_VERSION}, not {version}. "
                "A newer format needs a newer grafkit."
            )
        return version

    @field_validator(*STAGES, mode="plain")
    @classmethod
    def _build_stage(cls, config: Any, info: ValidationInfo) -> Plugin:
        kind = str(info.field_name)
        if isinstance(config, Mapping) and "name" not in config:
            config = {"name": cls.model_fields[kind].default, **config}
        # Inside someone else's model, the context is theirs.
        registry = info.context if isinstance(info.context, Registry) else None
        return installed(registry).create(STAGES[kind], config)

    @field_serializer(*STAGES)
    def _write_stage(self, plugin: Plugin) -> dict[str, Any]:
        return plugin.config()

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json")

    def to_yaml(self) -> str:
        return yaml.safe_dump(
            self.to_dict(), sort_keys=False, default_flow_style=None, allow_unicode=True, width=100
        )

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)

    def __str__(self) -> str:
        return self.to_yaml()


MethodLike = Method | str | os.PathLike[str] | Mapping[str, Any]


def load_method(
    method: MethodLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    registry: Registry | None = None,
) -> Method:
    """Load a method from a name, a YAML or JSON file, or a dict.

    >>> method = load_method("type-ii + lp", {"basis.m": 20})
    >>> method.name, method.basis.m
    ('Type-II + LP', 20)
    """
    registry = installed(registry)
    if isinstance(method, Method):
        loaded = method
    elif isinstance(method, Mapping):
        loaded = Method.model_validate(dict(method), context=registry)
    elif isinstance(method, str) and not _is_path(method, registry):
        loaded = Method.model_validate(_compose(method, registry), context=registry)
    elif isinstance(method, str | os.PathLike):
        try:
            config = read_document(opened_as(method))
            if not isinstance(config, Mapping):
                raise ConfigError("must hold a mapping with keys such as estimator and basis.")
            loaded = load_method(config, registry=registry)
        except ConfigError as error:
            raise ConfigError(f"{os.fspath(method)}: {error}") from None
    else:
        raise ConfigError(f"A method is a name, a path, a dict or a Method, not {method!r:.80}.")
    return _overridden(loaded, overrides, registry) if overrides else loaded


def _is_path(text: str, registry: Registry) -> bool:
    looks_like_file = text.lower().endswith((".yaml", ".yml", ".json")) or is_file(text)
    return looks_like_file and not registry.find("method", text)


def _compose(name: str, registry: Registry) -> dict[str, Any]:
    """Read "A + B" as the named method A with the stage plugin B swapped in."""
    if whole := registry.find("method", name):
        return dict(whole.item)
    config: dict[str, Any] = {}
    titles = []
    for position, part in enumerate(piece.strip() for piece in name.split("+")):
        named = registry.find("method", part)
        kinds = [kind for kind in ("basis", *STAGES) if registry.find(kind, part)]
        if named and (position == 0 or not kinds):
            # A later method brings only the stages that it spells out.
            config |= named.item
        elif kinds:
            config[kinds[0]] = part
        else:
            kinds = ["basis"] if position else ["method"]
            choices = suggest(part, (entry.name for entry in registry.entries(kinds[0])))
            raise ConfigError(
                " ".join([f"Unknown {kinds[0]} {part!r}.", choices, *registry.problems])
            )
        titles.append(named.name if named else part.lower())
    return config | {"name": " + ".join(titles), "description": ""}


def _overridden(method: Method, overrides: Mapping[str, Any], registry: Registry) -> Method:
    config = dict(method)
    options: dict[str, dict[str, Any]] = {}
    for path, value in overrides.items():
        key, _, option = path.partition(".")
        if option in ("", "name"):
            config[key] = value
        elif key in STAGES:
            options.setdefault(key, {})[option] = value
        else:
            raise ConfigError(f"{path}: unknown stage {key!r}. {suggest(key, STAGES)}")
    config = dict(Method.model_validate(config, context=registry))
    for key, changes in options.items():
        config[key] = type(config[key]).model_validate(dict(config[key]) | changes)
    return Method.model_validate(config, context=registry)
