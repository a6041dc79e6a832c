"""How a function that fills a step says what it is. Built-in ones and users' do it alike."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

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
