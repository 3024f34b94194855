"""Frozen pydantic models whose errors name the key, and the base classes of plugins."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from grafkit.core.errors import ConfigError, suggest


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
            raise ConfigError(f"{path}: {reasons} (got {given!r:.80}).{hint}".strip()) from None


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
