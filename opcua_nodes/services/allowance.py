"""Keeps one request from holding up the plant."""

import time

from opcua_nodes.services import limits
from opcua_nodes.services.status import CODES, StatusError


class Allowance:
    """One write or call can wake thousands of items, so counting operations does not bound them.

    It counts processor time, which a busy machine does not use up.
    """

    def __init__(self) -> None:
        self._began_s, self._done = time.thread_time(), 0

    def spend(self) -> None:
        """Call before each operation. It refuses those that come after the time is up."""
        if self._done >= limits.OPERATIONS_ALWAYS_DONE:
            allowed_s = limits.WORK_A_REQUEST_S + self._done * limits.WORK_AN_OPERATION_S
            if time.thread_time() - self._began_s > allowed_s:
                raise StatusError(CODES.BadTooManyOperations)
        self._done += 1
