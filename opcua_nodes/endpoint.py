"""Endpoint URLs."""

from __future__ import annotations

import ipaddress
from dataclasses import dataclass
from typing import ClassVar
from urllib.parse import urlsplit


class EndpointError(Exception):
    """An endpoint that cannot be parsed, listened on or used. The message is for the user."""


@dataclass(frozen=True)
class Endpoint:
    """Where a server listens. Port 0 asks the system for a free one."""

    scheme: ClassVar[str] = "opc.tcp"
    standard_port: ClassVar[int] = 4840

    host: str
    port: int
    path: str = ""

    @classmethod
    def parse(cls, url: str) -> Endpoint:
        # Checked first, and not echoed, because it may hold a password.
        if "@" in url:
            raise EndpointError("an endpoint must not hold a user name or password")
        try:
            parts = urlsplit(url.strip())
            port = cls.standard_port if parts.port is None else parts.port
            if parts.scheme == cls.scheme and parts.hostname:
                parts.hostname.encode("idna")
                return cls(parts.hostname, port, parts.path)
        except ValueError:
            pass
        raise EndpointError(f"'{url}' is not an endpoint; write it as {cls.scheme}://HOST:PORT")

    @property
    def is_loopback(self) -> bool:
        """Whether only this machine can reach it. Of hosts' names, only localhost counts."""
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    @property
    def is_every_interface(self) -> bool:
        return self.host in ("0.0.0.0", "::")

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}{self.path}"
