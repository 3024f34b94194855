"""A command's flags, made from the fields of a model."""

import inspect
from collections.abc import Iterator
from typing import Annotated, Any, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from typer import Argument, Option

from grafkit.base.errors import ConfigError
from grafkit.registry.options import Flag

Text = str | None


def text_option(help: str, *names: str, metavar: str = "TEXT") -> Any:
    return Option(*names, help=help, metavar=metavar, show_default=False)


def parameters(model: type[BaseModel], *only: str) -> Iterator[inspect.Parameter]:
    """One for each field. Values are checked by the model, so most arrive as text."""
    for key in only or model.model_fields:
        field = model.model_fields[key]
        names, metavar = next(item for item in field.metadata if isinstance(item, Flag))
        default = inspect.Parameter.empty if field.is_required() else field.default
        kind, help = _kind(field, metavar), field.description
        if key == "path":
            key, flag = "file", Argument(metavar=metavar, help=help)
        else:
            least = next((item.ge for item in field.metadata if hasattr(item, "ge")), None)
            flag = Option(
                *names or [f"--{key.replace('_', '-')}"],
                help=help,
                metavar=metavar,
                min=least,
                show_default=default is not None and default is not False,
            )
        annotation = Annotated[kind | None, flag]  # type: ignore[valid-type]
        yield inspect.Parameter(
            key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
        )


def _kind(field: FieldInfo, metavar: str | None) -> Any:
    options = get_args(field.annotation) or [field.annotation]
    if get_origin(options[0]) is list and "," not in (metavar or ""):
        return list[str]
    return options[0] if options[0] in (bool, int, float) else str


def build(model: Any, given: dict[str, Any]) -> Any:
    """The model, from those of the flags' values that are its own."""
    given = given | {"path": given.get("file")}
    own = {key: given[key] for key in model.model_fields if given.get(key) is not None}
    for key in own.keys() & getattr(model, "plugin_fields", ()):
        own[key] = as_yaml(f"--{key}", own[key])
    return model(**own)


def as_yaml(flag: str, text: Text) -> Any:
    from grafkit.registry.documents import parse_yaml

    try:
        return text and parse_yaml(text)
    except ConfigError as error:
        raise ConfigError(f"{flag} {text} {error}") from None


def settings(pairs: list[str] | None) -> dict[str, Any]:
    found = {}
    for pair in pairs or []:
        key, equals, value = pair.partition("=")
        if not equals:
            raise ConfigError(f"--set {pair} needs the form key=value, as in basis.m=20.")
        found[key.strip()] = as_yaml(f"--set {key}:", value) if value else None
    return found
