"""A listener that hangs up on an oversized chunk, which stock asyncua would buffer whole."""

from asyncua.server.binary_server_asyncio import BinaryServer, OPCUAProtocol

from opcua_nodes.corrections import limits

_HEADER_BYTES = 8


class _Protocol(OPCUAProtocol):
    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        waiting = self._buffer
        announced = int.from_bytes(waiting[4:_HEADER_BYTES], "little")
        if self.transport and max(announced, len(waiting)) > limits.CHUNK_BYTES:
            self.transport.abort()


class Listener(BinaryServer):
    def _make_protocol(self) -> OPCUAProtocol:
        return _Protocol(
            self.iserver, self._policies, self.clients, self.closing_tasks, self.limits
        )
