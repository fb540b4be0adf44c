"""Node ids as people write them."""

from __future__ import annotations

import base64
import re
import uuid
from dataclasses import dataclass
from urllib.parse import unquote

_FORM = re.compile(r"(?:ns=(\d{1,5})\s*;\s*|nsu=(.+?)\s*;\s*)?([isgb])=(.+)")
_HOW = 'write a node id as ns=3;i=7, ns=3;s="DB1"."Speed" or nsu=URI;s=NAME'


@dataclass(frozen=True)
class NodeAddress:
    """A namespace given by its URI survives a download that changes its index."""

    namespace: int | str
    identifier: int | str | uuid.UUID | bytes

    @classmethod
    def parse(cls, text: str) -> NodeAddress:
        """Raises ValueError. Quotes are part of the name, as Siemens has them."""
        match = _FORM.fullmatch(text.strip())
        if match is None or int(match[1] or 0) >= 2**16:
            raise ValueError(_HOW)
        index, uri, kind, name = match.groups()
        if re.search("[\u201c\u201d\u201e]", name):
            raise ValueError("use straight quotes in a node id")
        namespace = unquote(uri) if uri else int(index or 0)
        try:
            if kind == "i" and not 0 <= int(name) < 2**32:
                raise ValueError
            if kind == "b":
                return cls(namespace, base64.b64decode(name, validate=True))
            if kind == "g":
                return cls(namespace, uuid.UUID(name))
            return cls(namespace, int(name) if kind == "i" else name)
        except ValueError:
            raise ValueError(_HOW) from None
