"""Units of measure as OPC UA describes them, by UNECE Recommendation 20 code."""

from asyncua import ua

_UNECE_URI = "http://www.opcfoundation.org/UA/units/un/cefact"
_CODES = {
    "": ("C62", "one"),
    "%": ("P1", "percent"),
    "K": ("KEL", "kelvin"),
    "N": ("NEW", "newton"),
    "Pa": ("PAL", "pascal"),
    "W": ("WTT", "watt"),
    "g": ("GRM", "gram"),
    "kN": ("B47", "kilonewton"),
    "kPa": ("KPA", "kilopascal"),
    "MPa": ("MPA", "megapascal"),
    "kg": ("KGM", "kilogram"),
    "kg/h": ("E93", "kilogram per hour"),
    "kg/kg": ("M29", "kilogram per kilogram"),
    "kg/m3": ("KMQ", "kilogram per cubic metre"),
    "kg/s": ("KGS", "kilogram per second"),
    "m": ("MTR", "metre"),
    "m/s": ("MTS", "metre per second"),
    "m2/s": ("S4", "square metre per second"),
    "m3": ("MTQ", "cubic metre"),
    "mm": ("MMT", "millimetre"),
    "rpm": ("M46", "revolution per minute"),
    "s": ("SEC", "second"),
}


def unit_information(symbol: str) -> ua.EUInformation:
    """A unit with no code keeps its symbol, under the id -1 that stands for unknown."""
    code, description = _CODES.get(symbol, ("", symbol))
    return ua.EUInformation(
        NamespaceUri=_UNECE_URI,
        UnitId=int.from_bytes(code.encode(), "big") if code else -1,
        DisplayName=ua.LocalizedText(symbol or "1"),
        Description=ua.LocalizedText(description),
    )
