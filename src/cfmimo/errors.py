"""The error that users see without a traceback, and its messages for a wrong name."""

from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches


class InputError(ValueError):
    """A setting, argument or file is wrong. The message names it and the cause."""


def did_you_mean(given: str, known: Iterable[str] | Mapping[str, str]) -> str:
    """A question, with a space before it, that names the closest of `known`. Empty if none is.

    A mapping gives the full name to show for each.
    """
    shown = known if isinstance(known, Mapping) else {name: name for name in known}
    by_lower_case = {name.casefold(): shown[name] for name in shown}
    closest = get_close_matches(given.casefold(), by_lower_case, 1)
    return f" Did you mean {by_lower_case[closest[0]]}?" if closest else ""


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse an argument that is none of the `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} = {value!r}: it must be one of {', '.join(choices)}.")
