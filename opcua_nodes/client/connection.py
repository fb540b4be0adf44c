"""One session with a server. After a loss, make a new one: asyncua's own reconnect can hang."""

import asyncio
import socket
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress

from asyncua import Client, ua

from opcua_nodes.endpoint import Endpoint

_REQUEST_TIMEOUT_S = 10.0
# The stock watchdog of 1 s drops the session when the server stalls for 2.5 s.
_WATCHDOG_S = 5.0
_GOODBYE_TIMEOUT_S = 1.0


class LinkLostError(Exception):
    """The server cannot be reached for now. The message says how it failed."""


class MismatchError(Exception):
    """The server answers, but is not one that this client can work with."""


@contextmanager
def as_link_loss() -> Iterator[None]:
    """Turn the many ways in which a request can fail into one."""
    try:
        yield
    except socket.gaierror:
        raise LinkLostError("the host name is unknown") from None
    except ConnectionRefusedError:
        raise LinkLostError("nothing is listening there") from None
    except TimeoutError:
        raise LinkLostError("no OPC UA server answers there") from None
    except (OSError, ua.UaError) as error:
        raise LinkLostError(str(error) or "the connection closed") from None
    except Exception as error:
        # asyncua wraps whatever ends a request in a bare Exception.
        if type(error) is not Exception:
            raise
        with as_link_loss():
            raise error.__cause__ or ConnectionError(str(error)) from None


@asynccontextmanager
async def connect(endpoint: Endpoint) -> AsyncIterator[Client]:
    client = Client(str(endpoint), timeout=_REQUEST_TIMEOUT_S, watchdog_intervall=_WATCHDOG_S)
    client.name = client.description = "softplant"
    client.session_timeout = 30_000
    try:
        with as_link_loss():
            await client.connect()
        yield client
    finally:
        with suppress(Exception):
            await asyncio.wait_for(client.disconnect(), _GOODBYE_TIMEOUT_S)
        client.disconnect_socket()
