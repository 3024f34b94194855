"""The JSON Schema of an analysis."""

from typing import Any

from grafkit.analysis.document import FORMAT_VERSION, TASKS
from grafkit.analysis.input import Input
from grafkit.core.method import method_form
from grafkit.registry.registry import Registry, installed
from grafkit.registry.schema import Form, Schema, closed

_TEXT = {"type": "string"}


def analysis_schema(registry: Registry | None = None) -> dict[str, Any]:
    """The schema of an analysis file, with the options of every plugin in the registry."""
    schema = Schema("grafkit analysis", installed(registry))
    schema.definitions["method"] = _either(_TEXT, method_form(schema))
    method = {"$ref": "#/$defs/method"}
    tasks, input = schema.named(TASKS, "task"), schema.model(Input, "input")
    for form, task in zip(tasks["anyOf"][1:], TASKS.values()):
        own = form["properties"]
        own |= {kind: schema.plugins(kind) for kind in task.plugin_fields}
        own |= {"methods": {"type": "array", "items": method}} if "methods" in own else {}
        # Vertices may have numbers for names.
        for key in own.keys() & {"restart", "sources"}:
            own[key]["anyOf"][0]["items"] = {"type": ["string", "number"]}
    tasks["anyOf"][0]["enum"] = [
        form["properties"]["name"]["const"]
        for form in tasks["anyOf"][1:]
        if form["required"] == ["name"]
    ]
    for key in "columns", "pivot":
        input["properties"][key]["anyOf"].append(_TEXT)
    output = _either(_TEXT, closed({"path": _TEXT, "format": schema.plugins("writer")}, "path"))
    properties = {
        "version": {"const": FORMAT_VERSION},
        "input": _either(_TEXT, input),
        "similarity": schema.plugins("similarity"),
        "method": method,
        "task": tasks,
        "output": _either(output, {"type": "array", "items": output}),
    }
    return schema.document(closed(properties, "input", "task"))


def _either(*forms: Form) -> Form:
    return {"anyOf": list(forms)}
