"""Things a user should know that are not errors. They go to the `pastore` logger, so to stderr."""

import logging

logger = logging.getLogger("pastore")


def notice(message: str) -> None:
    logger.warning(message)
