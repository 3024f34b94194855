"""The one description of a task, from which its command and its part of a document both come.

Tasks import nothing heavy, so that the command's help is instant.
"""

from abc import abstractmethod
from collections.abc import Collection
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import ConfigDict

from grafkit.base.errors import InputError
from grafkit.registry.options import Options

if TYPE_CHECKING:
    from grafkit.analysis.input import Input
    from grafkit.analysis.loader import Loader
    from grafkit.model.result import Result

#: A plugin's name, or a mapping of `name` and its options. In Python, also the plugin itself.
PluginChoice = Any
VERTEX_DATA = (
    "a vertex attribute, a column of FILE with --points, or OTHER_FILE[:COLUMN] with labels first"
)


class Task(Options):
    """A subclass's docstring is its command's help, and its fields are the command's own flags."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    name: ClassVar[str]
    #: The arguments of an example command.
    example: ClassVar[str]
    #: What `--set` changes if no method is named. None for a task that takes no method.
    default_method: ClassVar[str | None] = "Laplacian"
    #: Whether the task picks a method by itself if none is named.
    picks_method: ClassVar[bool] = False
    #: The fields that may name a file, and those that name a plugin of the kind of their name.
    file_fields: ClassVar[tuple[str, ...]] = ()
    plugin_fields: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def run(self, source: "Loader", method: Any) -> "Result": ...

    def method_to_change(self, keys: Collection[str]) -> Any:
        """The method that `--set` with these keys starts from, if none is named."""
        return self.default_method

    def check(self, method: Any) -> None:
        """Refuse options that cannot work together, before anything is read."""

    def check_input(self, input: "Input", similarity: Any) -> None:
        """Refuse options of the input that this task would pass over."""

    def refuse(self, why: str, *names: str) -> None:
        for name in self.model_dump(include=set(names), exclude_defaults=True):
            raise InputError(f"--{name.replace('_', '-')} {why}.")

    def reads_rows(self) -> bool:
        """Whether the input is a table even without `points` or `series`."""
        return False

    def offers(self) -> Collection[str]:
        """What writers may need, beyond a table."""
        return ["vertices"]
