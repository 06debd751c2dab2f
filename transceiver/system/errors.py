"""This module gives the system's errors, in the same words everywhere."""

import errno
import os

# Windows words these at length, and in the user's language.
_NETWORK_REASONS = {
    errno.EADDRINUSE: "address already in use",
    errno.EADDRNOTAVAIL: "cannot assign requested address",
    errno.ECONNREFUSED: "connection refused",
    errno.ECONNRESET: "connection reset by peer",
    errno.EMSGSIZE: "message too long",
}


def reason(error: OSError) -> str:
    """Return an error's cause in words, for the end of a message."""
    if error.errno in _NETWORK_REASONS:
        return _NETWORK_REASONS[error.errno]
    if os.name == "nt" and _is_about_a_folder(error):
        return "is a directory"
    return (error.strerror or str(error)).lower()


def _is_about_a_folder(error: OSError) -> bool:
    """Return whether an error comes from opening a folder as a file, for which Windows denies permission."""
    return isinstance(error, PermissionError) and isinstance(error.filename, str) and os.path.isdir(error.filename)


def is_closed_pipe(error: OSError) -> bool:
    """Return whether an error in writing means that the pipe is closed. Windows calls that an invalid argument."""
    return isinstance(error, BrokenPipeError) or (os.name == "nt" and error.errno == errno.EINVAL)
