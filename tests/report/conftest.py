import logging

import pytest

from rigorous.runtime.progress import logger


class DrawingErrorHandler(logging.Handler):
    def __init__(self):
        super().__init__(logging.WARNING)
        self.messages = []

    def emit(self, record):
        if "could not be drawn" in record.getMessage():
            self.messages.append(record.getMessage())


@pytest.fixture(autouse=True)
def drawing_errors():
    """Collect drawing errors, which fail the test unless it clears the list."""
    handler = DrawingErrorHandler()
    logger.addHandler(handler)
    yield handler.messages
    logger.removeHandler(handler)
    assert not handler.messages
