"""A PLC's variables, from the PLC itself or from a file that its tools have exported."""

import codecs
from collections.abc import Callable
from pathlib import Path

from opcua_nodes.client import LinkLostError, MismatchError
from opcua_nodes.client.batching import Batcher
from opcua_nodes.client.browsing import browse_variables
from opcua_nodes.client.connection import connect
from opcua_nodes.client.node_ids import NodeAddress
from opcua_nodes.client.nodeset_variables import nodeset_variables
from opcua_nodes.client.scalars import BY_NAME
from opcua_nodes.client.variables import Variable
from runtime.errors import InputError, RunError
from runtime.files.sheets import Row, is_workbook, read_sheet
from runtime.files.text import read_bytes, unicode_encoding
from runtime.plc.driver import Peer
from runtime.plc.maps.starter import SIEMENS_NAMESPACE

MAX_EXPORT_BYTES = 100_000_000
_TIA_SHEET = "PLC Tags"
_TIA_TYPES = {"bool": "Boolean", "real": "Float", "lreal": "Double", "sint": "SByte"}
_TIA_TYPES |= {"usint": "Byte", "byte": "Byte", "int": "Int16", "uint": "UInt16", "word": "UInt16"}
_TIA_TYPES |= {"dint": "Int32", "udint": "UInt32", "dword": "UInt32", "lint": "Int64"}
_TIA_TYPES |= {"ulint": "UInt64", "lword": "UInt64"}
_GERMAN = {"datentyp": "data type", "kommentar": "comment", "logische adresse": "logical address"}
_NO = ("false", "falsch", "0", "0.0")


async def live_variables(plc: Peer) -> list[Variable]:
    try:
        async with connect(plc.endpoint, plc.credentials) as client:
            return await browse_variables(await Batcher.learn(client))
    except MismatchError as error:
        raise InputError(f"{plc.endpoint} {error}") from None
    except LinkLostError as error:
        raise RunError(f"cannot reach {plc.endpoint}: {error}") from None


def exported_variables(
    path: Path, encoding: str | None = None, warn: Callable[[str], None] = lambda message: None
) -> list[Variable]:
    """From a NodeSet or a TIA Portal tag table, whichever the content is."""
    content = read_bytes(path, MAX_EXPORT_BYTES)
    start = codecs.decode(content[:400], unicode_encoding(content), "ignore")
    is_xml = start.lstrip().startswith("<")
    if encoding is not None and (is_xml or is_workbook(content)):
        kind = "XML" if is_xml else "a workbook"
        raise InputError(f"--encoding is for a CSV table; {path} is {kind}, which states its own")
    if not is_xml:
        return _tia_variables(path, encoding, warn)
    try:
        return nodeset_variables(content)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _tia_variables(path: Path, encoding: str | None, warn: Callable[[str], None]) -> list[Variable]:
    sheet = read_sheet(path, encoding=encoding, usual_sheet=_TIA_SHEET)
    # A name that is misread gives a node id that the PLC does not have.
    for note in sheet.notes:
        warn(f"{path}: {note}")
    rows = sheet.rows
    top = next((row for row in rows if {"name", "data type"} <= set(_headings(row))), None)
    if top is None:
        raise InputError(
            f"{path}: is neither a NodeSet nor a TIA Portal tag table, "
            "which has the columns Name and Data Type"
        )
    records = (
        dict(zip(_headings(top), map(str, row.cells), strict=False))
        for row in rows
        if row.line > top.line and row.cells != top.cells
    )
    return [_tia_variable(record) for record in records if record.get("name")]


def _headings(row: Row) -> list[str]:
    plain = (
        " ".join(str(cell).lower().replace("_", " ").lstrip("# ").split()) for cell in row.cells
    )
    return [_GERMAN.get(heading, heading) for heading in plain]


def _tia_variable(record: dict[str, str]) -> Variable:
    """An S7 serves a tag of its tables under its name in quotes."""
    name, kind = record["name"].strip('"'), record.get("data type", "")
    remarks = [record.get("logical address", ""), record.get("comment", "")]
    if record.get("hmi accessible", "").lower() in _NO:
        remarks.append("not accessible from HMI/OPC UA until that is ticked")
    return Variable(
        *(NodeAddress(SIEMENS_NAMESPACE, f'"{name}"'), (name,), kind),
        BY_NAME.get(_TIA_TYPES.get(kind.lower(), "")),
        record.get("hmi writeable", "").lower() not in _NO,
        description=", ".join(filter(None, remarks)),
    )
