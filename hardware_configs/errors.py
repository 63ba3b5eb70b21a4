"""The one exception that reaches the user as a sentence instead of a traceback."""


class InputError(Exception):
    """A file, option or device that the user can fix. The text names the place and the fix."""
