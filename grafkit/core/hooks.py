"""Wiring plugins to pluggy, and checking that their hooks are spelt right."""

from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import pluggy

from grafkit.core import hookspecs
from grafkit.core.errors import PluginError, suggest
from grafkit.core.hookspecs import HOOKS
from grafkit.core.options import Plugin

_ALL_HOOKS = [*HOOKS.values(), "grafkit_contributions"]


def call(plugin: Plugin, observers: Iterable[object], inputs: dict[str, Any]) -> Any:
    """Call a stage's hook, with `plugin` as its implementation inside the observers' wrappers."""
    name = HOOKS[plugin.kind]
    hook = getattr(plugin, name)
    manager = _manager([name], _Only(**{name: hook}), *observers)
    return getattr(manager.hook, name)(**inputs)


def contributions(provider: object) -> list[Any]:
    manager = validated(provider, "grafkit_contributions")
    return [item for listed in manager.hook.grafkit_contributions() for item in listed]


def validated(provider: object, needs: str | None = None) -> pluggy.PluginManager:
    """Register a module or an object whose hooks are all known and include `needs`."""
    try:
        manager = _manager(_ALL_HOOKS, provider)
    except pluggy.PluginValidationError as error:
        raise PluginError(" ".join(str(error).split("\n")[1:])) from None
    names = [caller.name for caller in manager.get_hookcallers(provider) or []]
    for name in set(names).difference(_ALL_HOOKS):
        raise PluginError(f"{name!r} is not a hook. {suggest(name, _ALL_HOOKS)}")
    if needs and needs not in names:
        raise PluginError(f"it needs a function {needs} marked with @hookimpl.")
    return manager


def _manager(names: list[str], *providers: object) -> pluggy.PluginManager:
    manager = pluggy.PluginManager("grafkit")
    manager.add_hookspecs(_Only(**{name: getattr(hookspecs, name) for name in names}))  # type: ignore
    for provider in providers:
        manager.register(provider)
    return manager


class _Only(SimpleNamespace):
    """Shows pluggy these attributes alone. It inspects all that it is shown, on every run."""

    def __dir__(self) -> list[str]:
        return list(vars(self))
