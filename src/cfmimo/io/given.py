"""A function or an array that a caller of `simulate` gives in place of a file."""

from typing import Any


class Given(str):
    """It stands where the file's name would, so that settings and messages can hold it as text."""

    value: Any
    suffix = ".npy"  # whose array has no name that could decide anything

    @classmethod
    def called(cls, text: str, value: Any) -> "Given":
        given = cls(text)
        given.value = value
        return given
