"""A JSON Schema of method configs, for editors and validators."""

from typing import Any

from pydantic import TypeAdapter

from grafkit.core.method import FORMAT_VERSION, Method
from grafkit.core.options import STAGES
from grafkit.core.registry import Registry, installed


def method_schema(registry: Registry | None = None) -> dict[str, Any]:
    """The schema of a method config, with the options of every plugin in the registry."""
    definitions: dict[str, Any] = {}
    properties = {
        key: TypeAdapter(field.annotation or str).json_schema()
        for key, field in Method.model_fields.items()
        if key not in STAGES
    }
    properties["version"] = {"const": FORMAT_VERSION}
    for kind in STAGES:
        entries = installed(registry).entries(kind)
        forms: list[dict[str, Any]] = [{"enum": [entry.name for entry in entries]}]
        for entry in entries:
            prefix = f"{kind}.{entry.name}."
            form = entry.item.model_json_schema(ref_template=f"#/$defs/{prefix}{{model}}")
            definitions |= {prefix + name: part for name, part in form.pop("$defs", {}).items()}
            form["properties"]["name"] = {"const": entry.name}
            if entry.name != Method.model_fields[kind].default:
                form["required"] = ["name", *form.get("required", [])]
            forms.append(form)
        properties[kind] = {"anyOf": forms}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "grafkit method",
        "type": "object",
        "additionalProperties": False,
        "properties": properties,
        "$defs": definitions,
    }
