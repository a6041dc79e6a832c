"""The error that users see without a traceback, and its usual messages."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """A setting, argument or file is wrong. The message names it and the cause."""


@contextmanager
def explaining(what_failed: str) -> Iterator[None]:
    """Turn an OSError into an InputError that says `what_failed`, and the system's cause."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{what_failed}: {error.strerror or error}.") from error


def closest(given: str, known: Iterable[str]) -> str | None:
    """The one of `known` that is spelt most like `given`, if any is close. Case does not count."""
    by_lower_case = {name.casefold(): name for name in known}
    found = get_close_matches(given.casefold(), by_lower_case, 1)
    return by_lower_case[found[0]] if found else None


def did_you_mean(given: str, known: Iterable[str]) -> str:
    """A question that names the `closest`, with a space before it. Empty if there is none."""
    return f" Did you mean {name}?" if (name := closest(given, known)) else ""


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse an argument that is none of the `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} = {value!r}: it must be one of {', '.join(choices)}.")
