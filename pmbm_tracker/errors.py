"""The one exception that the package raises on purpose."""


class InputError(ValueError):
    """Bad input. The message is one line that names the cause."""
