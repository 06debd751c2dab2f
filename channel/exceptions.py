"""This module defines the errors that both packages raise."""


class TransceiverError(Exception):
    """This is the base of every error that is raised on purpose."""


class UsageError(TransceiverError, ValueError):
    """An option, argument or file that the user gave cannot be used (exit status 2)."""
