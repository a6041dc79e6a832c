"""Tables of interchangeable functions, such as the estimators."""

from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from typing import Any

from cfmimo.model.declaring import Declarable, declare, facts_of


class Choices(Mapping[str, Callable[..., Any]]):
    """Functions by name, each given as MODULE:FUNCTION inside `package`.

    A module is imported only when its function is looked up, so a job pays for no other, and
    its result does not depend on them.

    Every function of the step, a user's too, takes `arguments` first, then its options, and may
    declare the facts in `declarable`.
    """

    def __init__(
        self,
        package: str,
        places: Mapping[str, str],
        *,
        arguments: int = 2,
        declarable: Declarable | None = None,
    ) -> None:
        self._package, self._places = package, places
        self.arguments, self.declarable = arguments, declarable or {}

    def place(self, name: str) -> tuple[str, str]:
        """The full name of the module, and the name of the function."""
        module, _, function = self._places[name].partition(":")
        return f"{self._package}.{module}", function

    @property
    def default(self) -> str:
        return next(iter(self._places))

    def function(
        self, choice: str | Callable[..., Any], options: Mapping[str, Any] | None = None
    ) -> Callable[..., Any]:
        """A name in the table, or a user's function, with its options bound and its facts kept.

        Its `__name__` is that in the table, or FILE.py:FUNCTION.
        """
        unbound = self[choice] if isinstance(choice, str) else choice

        @declare(**facts_of(unbound))
        def bound(*arguments: Any, **more_options: Any) -> Any:
            return unbound(*arguments, **(options or {}), **more_options)

        bound.__name__ = (
            choice if isinstance(choice, str) else getattr(choice, "__name__", repr(choice))
        )
        return bound

    def __getitem__(self, name: str) -> Callable[..., Any]:
        module, function = self.place(name)
        return getattr(import_module(module), function)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)
