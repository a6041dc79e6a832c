"""The error that users see without a traceback, and the hint that ends many of its messages."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A setting, argument or file is wrong. The message names it and the cause."""


def did_you_mean(given: str, known: Iterable[str]) -> str:
    """A question, with a space before it, that names the closest of `known`. Empty if none is."""
    by_lower_case = {name.casefold(): name for name in known}
    closest = get_close_matches(given.casefold(), by_lower_case, 1)
    return f" Did you mean {by_lower_case[closest[0]]}?" if closest else ""
