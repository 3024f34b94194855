"""Frozen pydantic models whose errors name the key."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from grafkit.base.errors import ConfigError, suggest


class Options(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @classmethod
    def _path(cls, key: object) -> str:
        return str(key)

    @model_validator(mode="wrap")
    @classmethod
    def _explain_errors(cls, data: Any, validate: Any) -> Any:
        fields = cls.model_fields
        if isinstance(data, Mapping) and cls.model_config["extra"] == "forbid":
            for key, value in data.items():
                if key not in fields:
                    raise ConfigError(f"{cls._path(key)}: unknown key. {suggest(key, fields)}")
                # YAML reads `m: yes` as True, which pydantic would take for 1.
                if isinstance(value, bool) and "bool" not in str(fields[key].annotation):
                    raise ConfigError(f"{cls._path(key)}: cannot be true or false.")
        try:
            return validate(data)
        except ValidationError as error:
            problems = error.errors()
            where, given = problems[0]["loc"][:1], problems[0]["input"]
            reasons = "; or ".join(p["msg"] for p in problems if p["loc"][:1] == where)
            hint = ""
            for problem in problems:
                if problem["type"] == "literal_error" and isinstance(given, str):
                    choices = problem["ctx"]["expected"].split("'")[1::2]
                    hint = " " + suggest(given, choices).partition("Choices")[0]
            path = cls._path(where[0] if where else "options")
            if problems[0]["type"] == "missing":
                raise ConfigError(f"{path}: is required.") from None
            raise ConfigError(f"{path}: {reasons} (got {given!r:.80}).{hint}".strip()) from None


def option(default: Any, help: str, *flags: str, metavar: str | None = None, **bounds: Any) -> Any:
    """A field that is also a command's flag. `flags` replace the one made from its name."""
    field = Field(default, description=help, **bounds)
    field.metadata.append(Flag(flags, metavar))
    return field


class Flag(NamedTuple):
    names: tuple[str, ...]
    metavar: str | None
