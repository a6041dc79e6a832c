"""What the function of a step may know, besides its first argument."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cfmimo.model.arrays import read_only


class OnDemand(NamedTuple):
    """A value that is computed only if the function reads it."""

    compute: Callable[[], Any]


class Undeclared:
    """A value that the function gets only if it declares that it needs it."""


class StepContext:
    """Named values, which can be read and not changed."""

    def __init__(self, **values: Any) -> None:
        self.__dict__["_values"] = values

    def __getattr__(self, name: str) -> Any:
        values = self.__dict__.get("_values", {})
        if name not in values:
            raise AttributeError(f"the context has no {name}. It holds {', '.join(dir(self))}.")
        if isinstance(values[name], Undeclared):
            raise AttributeError(
                f'to get context.{name}, put @cfmimo.declare(needs="{name}") above the function.'
            )
        if isinstance(values[name], OnDemand):
            values[name] = values[name].compute()
        value = values[name]
        return read_only(value) if isinstance(value, np.ndarray) else value

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"the context is read-only, so {name} cannot be set.")

    def __dir__(self) -> list[str]:
        return [name for name, value in self._values.items() if not isinstance(value, Undeclared)]
