"""The interchangeable functions of a step, and how each says what it is, be it ours or a user's."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from cfmimo.errors import InputError

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Each fact that a step lets its functions declare, with the values that it can have.
# One that lists none takes any text.
Declarable = Mapping[str, tuple[str, ...]]
Facts = Mapping[str, Any]


def normalised(facts: Facts) -> dict[str, Any]:
    """The facts, with `needs` as a tuple even if it names only one thing."""
    if "needs" not in facts:
        return dict(facts)
    needs = facts["needs"]
    return {**facts, "needs": tuple(needs) if isinstance(needs, list | tuple) else (needs,)}


def declare(**facts: str | tuple[str, ...]) -> Callable[[_Function], _Function]:
    """A decorator that says what a step's function is, such as `@declare(kind="distributed")`.

    The facts must be written out as text, since the workflow reads them from the source before
    it runs anything. `needs` may be a tuple of several.
    """

    def attach(function: _Function) -> _Function:
        function.cfmimo_facts = normalised({**facts_of(function), **facts})  # type: ignore[attr-defined]
        return function

    return attach


def facts_of(function: Callable[..., Any]) -> Facts:
    """What `declare` said of a function."""
    return getattr(function, "cfmimo_facts", {})


class Choices(dict[str, Callable[..., Any]]):
    """A step's built-in functions by name. The first is the default.

    Every function of the step, a user's too, takes `arguments` first, then its options, and may
    declare the facts in `declarable`. A result depends on the chosen function, not on the table.
    """

    def __init__(
        self,
        functions: Mapping[str, Callable[..., Any]],
        *,
        arguments: int = 2,
        declarable: Declarable | None = None,
    ) -> None:
        super().__init__(functions)
        self.arguments, self.declarable = arguments, declarable or {}

    @property
    def default(self) -> str:
        return next(iter(self))

    def check_facts(self, name: str, facts: Facts) -> None:
        """Refuse what the function `name` declares, unless this step's functions may."""
        for fact, value in facts.items():
            if fact not in self.declarable:
                known = ", ".join(self.declarable) or "nothing"
                raise InputError(
                    f"{name} declares {fact}, but this step's functions declare {known}."
                )
            allowed = self.declarable[fact]
            for given in value if fact == "needs" else [value]:
                if not isinstance(given, str) or (allowed and given not in allowed):
                    wanted = f"one of {', '.join(allowed)}" if allowed else "text"
                    raise InputError(f"{name} declares {fact} = {given!r}: it must be {wanted}.")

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
