"""Listing the contracts of a registry, and running them."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass
from itertools import product
from typing import Any, Literal, get_args, get_origin

from grafkit.core.errors import IncompatibleError, InputError, suggest
from grafkit.core.feedback import collect_notices, progress
from grafkit.core.method import Method, load_method
from grafkit.core.options import STAGES
from grafkit.core.registry import Entry, Registry, fold, installed
from grafkit.testing import references, stage_checks
from grafkit.testing.combination import check_combination

Config = dict[str, Any]


@dataclass(frozen=True)
class Outcome:
    name: str
    #: "refused" means that a plugin declined the combination, and said which one it is.
    status: Literal["passed", "refused", "failed"]
    detail: str = ""


@dataclass(frozen=True)
class Contract:
    name: str
    _config: Config
    _check: Callable[[Method], None]
    _registry: Registry
    _may_refuse: bool = False

    def run(self) -> Outcome:
        try:
            with collect_notices():
                self._check(load_method(self._config, registry=self._registry))
        except IncompatibleError as error:
            named = any(fold(name) in fold(str(error)) for name in _plugin_names(self._config))
            if self._may_refuse and named:
                return Outcome(self.name, "refused", str(error))
            rule = "A refusal must name its plugin" if self._may_refuse else "This case must work"
            return Outcome(self.name, "failed", f"{rule}: {error}")
        except Exception as error:
            cause = "" if isinstance(error, AssertionError) else f"{type(error).__name__}: "
            return Outcome(self.name, "failed", f"{cause}{error}")
        return Outcome(self.name, "passed")

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Report:
    outcomes: list[Outcome]

    @property
    def ok(self) -> bool:
        return not self.having("failed")

    def having(self, status: str) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.status == status]

    def to_dict(self) -> dict[str, Any]:
        counts = {status: len(self.having(status)) for status in ("passed", "refused", "failed")}
        return {"ok": self.ok, **counts, "outcomes": [asdict(outcome) for outcome in self.outcomes]}

    def __str__(self) -> str:
        reasons = Counter(outcome.detail for outcome in self.having("refused"))
        lines = [f"refused {count} times: {reason}" for reason, count in reasons.items()]
        failed = self.having("failed")
        lines += [f"FAILED {outcome.name}: {outcome.detail}" for outcome in failed[:20]]
        lines += [f"... and {len(failed) - 20} more; --json lists them all."] * (len(failed) > 20)
        return "\n".join(
            [
                *lines,
                f"{len(self.having('passed'))} passed, {reasons.total()} refused, {len(failed)} "
                "failed",
            ]
        )


def contracts(registry: Registry | None = None, *, only: Iterable[str] = ()) -> list[Contract]:
    """All contracts, or those that involve a plugin or package named in `only`."""
    registry, only = installed(registry), [only] if isinstance(only, str) else list(only)
    entries = [entry for kind in STAGES for entry in registry.entries(kind)]
    wanted = set()
    for name in only:
        matches = {
            entry.name for entry in entries if fold(name) in (fold(entry.name), fold(entry.package))
        }
        if not matches:
            choices = suggest(name, (entry.name for entry in entries))
            raise InputError(
                " ".join(
                    [f"No stage plugin or package is named {name!r}.", choices, *registry.problems]
                )
            )
        wanted |= matches
    return [
        c
        for c in _all_contracts(registry)
        if not only or wanted.intersection(_plugin_names(c._config))
    ]


def run_contracts(registry: Registry | None = None, *, only: Iterable[str] = ()) -> Report:
    """Run the contracts. A plugin that did not load counts as a failure."""
    listed = contracts(registry, only=only)
    outcomes = [Outcome("loading", "failed", problem) for problem in installed(registry).problems]
    for done, contract in enumerate(listed):
        progress(f"Contract {done + 1:,} of {len(listed):,}")
        outcomes.append(contract.run())
    return Report(outcomes)


def _all_contracts(registry: Registry) -> Iterator[Contract]:
    variants = {
        kind: [v for entry in registry.entries(kind) for v in _variants(kind, entry)]
        for kind in STAGES
    }
    for kind, check in stage_checks.BY_KIND.items():
        for stage in variants[kind]:
            # With its default options, a plugin must work beside the default stages.
            yield Contract(
                f"{kind} {_title(stage)}", {kind: stage}, check, registry, len(stage) > 1
            )
    for entry in registry.entries("method"):
        yield Contract(f"method {entry.name}", dict(entry.item), check_combination, registry)
    for name, config, check in references.known_results():
        if all(registry.find(kind, stage["name"]) for kind, stage in config.items()):
            yield Contract(name, config, check, registry)
    for stages in product(*variants.values()):
        name, config = " x ".join(map(_title, stages)), dict(zip(STAGES, stages))
        yield Contract(name, config, check_combination, registry, True)


def _variants(kind: str, entry: Entry) -> list[Config]:
    """The defaults; for an estimator, also each other value of each option that is a choice."""
    found = [{"name": entry.name}]
    for key, field in entry.item.model_fields.items() if kind == "estimator" else []:
        if get_origin(field.annotation) is Literal:
            found += [
                old | {key: value}
                for old in found
                for value in get_args(field.annotation)
                if value != field.default
            ]
    return found


def _title(stage: Config) -> str:
    options = ", ".join(str(value) for key, value in stage.items() if key != "name")
    return stage["name"] + f"({options})" * bool(options)


def _plugin_names(config: Config) -> list[str]:
    stages = [config[kind] for kind in STAGES if kind in config]
    return [stage if isinstance(stage, str) else stage.get("name", "") for stage in stages]
