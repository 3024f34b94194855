"""Parts of JSON Schemas, for editors and validators."""

from typing import Any

from pydantic import BaseModel

from grafkit.registry.registry import Registry

Form = dict[str, Any]


class Schema:
    """Gathers the definitions that the forms refer to."""

    def __init__(self, title: str, registry: Registry) -> None:
        self.title, self.registry = title, registry
        self.definitions: Form = {}

    def model(self, model: type[BaseModel], prefix: str) -> Form:
        form = model.model_json_schema(ref_template=f"#/$defs/{prefix}.{{model}}")
        self.definitions |= {f"{prefix}.{key}": part for key, part in form.pop("$defs", {}).items()}
        return form

    def named(self, models: dict[str, Any], prefix: str, default: str | None = None) -> Form:
        """One of `models`: its name alone, or a mapping of `name` and its options."""
        forms: list[Form] = [{"enum": list(models)}]
        for name, model in models.items():
            form = self.model(model, f"{prefix}.{name}")
            form["properties"]["name"] = {"const": name}
            if name != default:
                form["required"] = ["name", *form.get("required", [])]
            forms.append(form)
        return {"anyOf": forms}

    def plugins(self, kind: str, default: str | None = None) -> Form:
        return self.named({e.name: e.item for e in self.registry.entries(kind)}, kind, default)

    def document(self, form: Form) -> Form:
        dialect = "https://json-schema.org/draft/2020-12/schema"
        return {"$schema": dialect, "title": self.title, **form, "$defs": self.definitions}


def closed(properties: Form, *required: str) -> Form:
    """A mapping with these keys and no others."""
    form = {"type": "object", "additionalProperties": False, "properties": properties}
    return form | ({"required": list(required)} if required else {})
