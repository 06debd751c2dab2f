"""This module provides events that tell the story of a run.

They go through `logging`, so a program that embeds us decides where.
"""

import logging

import structlog

LOGGER = logging.getLogger("transceiver")
LOGGER.addHandler(logging.NullHandler())

log: structlog.stdlib.BoundLogger = structlog.wrap_logger(
    LOGGER,
    processors=[structlog.stdlib.filter_by_level, structlog.stdlib.render_to_log_kwargs],
    wrapper_class=structlog.stdlib.BoundLogger,
    cache_logger_on_first_use=True,
)
