"""The commands that run an analysis: one for each task, and `run` for a file."""

import inspect
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import grafkit
from grafkit.analysis.document import TASKS, Analysis, Output
from grafkit.analysis.input import Input
from grafkit.analysis.task import Task
from grafkit.base.errors import InputError, suggest
from grafkit.cli.app import command, installed_plugins
from grafkit.cli.flags import Text, as_yaml, build, parameters, settings, text_option
from grafkit.cli.output import AsJson, print_as, print_json, print_result

INPUT_FLAGS = [*parameters(Input), *parameters(Analysis, "similarity")]
_ENDINGS = {"plot": (".png", ".svg", ".pdf"), "report": (".html", ".htm")}


def _shared_flags(
    method: Annotated[
        Text,
        text_option(
            'A name such as "Type-II + LP", or a YAML or JSON file.',
            *("--method", "-m"),
            metavar="METHOD",
        ),
    ] = None,
    overrides: Annotated[
        list[str] | None,
        text_option("Override one option, as in basis.m=20.", "--set", metavar="KEY=VALUE"),
    ] = None,
    output: Annotated[
        Text,
        text_option(
            "Write a file in the format of its ending, such as .csv or .json. - prints CSV.",
            *("--output", "-o"),
            metavar="FILE",
        ),
    ] = None,
    output_format: Annotated[
        Text, text_option("The writer for -o, if its ending is not to decide.", metavar="NAME")
    ] = None,
    json: AsJson = False,
    plot: Annotated[
        Text, text_option("Draw the result as .png, .svg or .pdf.", metavar="FILE")
    ] = None,
    report: Annotated[
        Text, text_option("Write a self-contained .html page.", metavar="FILE")
    ] = None,
) -> None:
    """Only a signature: the flags that stand for a document's `method` and `output`."""


def _add_command(task: type[Task]) -> None:
    def work(**given: Any) -> None:
        from grafkit.analysis.plan import Plan

        output, format = given["output"], as_yaml("--output-format", given["output_format"])
        if format and output is None:
            raise InputError("--output-format needs -o FILE, or -o - for standard output.")
        if output == "-" and given["json"]:
            raise InputError("-o - and --json both print the result. Use one.")
        files = [Output(path=output, format=format)] if output not in (None, "-") else []
        for flag, endings in _ENDINGS.items():
            if (path := given[flag]) is not None:
                if (ending := Path(path).suffix.lower()) not in endings:
                    raise InputError(f"--{flag} cannot write {path}. {suggest(ending, endings)}")
                files.append(Output(path=path))
        analysis = Analysis(
            input=build(Input, given),
            similarity=as_yaml("--similarity", given["similarity"]),
            method=given.get("method"),
            task=build(task, given),
            output=files,
        )
        plan = Plan(analysis, installed_plugins(), overrides=settings(given.get("overrides")))
        if not given["json"]:
            printed = (format or "csv") if output == "-" else None
        else:
            printed = "" if (output or "").lower().endswith(".json") else "json"
        _run_and_print(plan, printed, with_rows=output is None)

    shared = list(inspect.signature(_shared_flags).parameters.values())
    flags = [*parameters(task), *shared[0 if task.default_method else 2 :], *INPUT_FLAGS]
    work.__doc__ = task.__doc__
    command(f"{task.name} {task.example}", task.name, flags)(work)


def _run_and_print(plan: Any, printed: Any, with_rows: bool) -> None:
    """`printed` is the writer for standard output: None for a summary, and "" for nothing."""
    from grafkit.analysis.running import execute
    from grafkit.io.writing.writers import writer_for

    writer = printed and writer_for("-", printed, plan.task.offers(), plan.registry)
    result, origin = execute(plan, shlex.join(["grafkit", *sys.argv[1:]]))
    if writer:
        print_as(writer, result, origin)
    elif printed is None:
        print_result(result, with_rows)


for _task in TASKS.values():
    _add_command(_task)


@command("run analysis.yaml")
def run(
    file: Annotated[str | None, Argument(metavar="FILE", help="A YAML or JSON file.")] = None,
    check: Annotated[bool, Option("--check", help="Only check it, and print it resolved.")] = False,
    schema: Annotated[bool, Option("--schema", help="Print the JSON Schema of analyses.")] = False,
    json: AsJson = False,
) -> None:
    """Run a saved analysis: its input, method, task and outputs."""
    from grafkit.analysis.running import plan_of

    if schema and (file or check):
        raise InputError("--schema takes no FILE and no --check.")
    if schema:
        print_json(grafkit.analysis_schema(installed_plugins()))
    elif file is None:
        raise InputError("Name the analysis to run, as in: grafkit run analysis.yaml")
    elif check:
        from grafkit.registry.documents import parse_yaml

        resolved = plan_of(file, installed_plugins()).to_yaml()
        print_json(parse_yaml(resolved)) if json else print(resolved, end="")
    else:
        plan = plan_of(file, installed_plugins())
        _run_and_print(plan, "json" if json else None, with_rows=not plan.outputs)
