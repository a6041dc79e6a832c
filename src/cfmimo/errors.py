"""The error that users see without a traceback."""


class InputError(ValueError):
    """A setting, argument or file is wrong. The message names it and the cause."""
