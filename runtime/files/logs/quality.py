"""Which values a quality, status or validity column vouches for."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from runtime.errors import InputError
from runtime.files.numbers import Cell, is_state, written
from runtime.files.table import Column, Table

ANY = "any"
_YES = r"valid|validity|is ?valid|is ?good|good|ok|g[uü]ltig(keit)?"
_NO = r"questionable|invalid|is ?bad|bad"
_CODE = r"(data ?|opc ?)?(quality|qualit[aä]t|status)( ?(code|detail|flag))?|qc|data ?integrity"
_HEADING = re.compile(rf"(.*?)[ .:/-]*\b({_YES}|{_NO}|{_CODE}|(?<=[ .:])q)$")
_GOOD_WORD = re.compile(r"(good|ok\b|valid|normal|gut\b|g[uü]ltig)|g$")
_BAD_WORD = re.compile(r"bad|uncertain|questionable|doubtful|suspect|invalid|not? |schlecht|[bu]$")
# FactoryTalk's error, disabled and stale.
_FAULT_LETTERS = {"e", "d", "s"}
_TRUTH = {"true": 1, "yes": 1, "y": 1, "wahr": 1, "false": 0, "no": 0, "n": 0, "falsch": 0}
_UA_SEVERITY = 0xC000_0000


def quality_stem(column: Column, table: Table) -> str | None:
    """The name of the column that this one judges, or "" if it names none. None if no quality."""
    heading = _HEADING.fullmatch(_spaced(column.heading))
    if heading is None:
        return None
    counts = Counter(written(row.cell(column.index)).lower() for row in table.rows)
    if not (cells := counts.keys() - {""}):
        return None
    # A machine's status, such as "Running", is no quality, and neither is a measured "TC1 Q".
    words = [cell for cell in cells if _code(cell) is None]
    if not words or any(_GOOD_WORD.match(word) or _BAD_WORD.match(word) for word in words):
        return heading[1]
    # Some write nothing, or a code, until there is a fault.
    only_faults = (
        all(map(_is_fault, words)) and 2 * sum(map(counts.__getitem__, words)) < counts.total()
    )
    return (
        heading[1] if only_faults or ("qual" in heading[2] and any(map(is_state, words))) else None
    )


def judge(column: Column, cells: Sequence[Cell], good: Sequence[str]) -> Callable[[Cell], bool]:
    """A test of one of ``cells``, the whole column. ``good`` has the codes that the user trusts."""
    counts = Counter(written(cell).lower() for cell in cells)
    counts.pop("", None)
    codes = {text: code for text in counts if (code := _code(text)) is not None}
    if ANY in map(str.lower, good):
        return lambda _: True
    named = {text for text in counts if any(vouches_for(each, text) for each in good)}
    accepted = {text for text in counts if _GOOD_WORD.match(text) and not is_state(text)}
    accepted |= named - codes.keys()
    unknown = [text for text in counts.keys() - codes.keys() - accepted if not _is_fault(text)]
    if not named and 2 * sum(counts[text] for text in unknown) > len(cells):
        raise _question(column, counts)
    accepted |= _good_codes(column, codes, counts, named & codes.keys())
    return lambda cell: cell == "" or written(cell).lower() in accepted


def vouches_for(given: str, cell: Cell) -> bool:
    """Whether ``--good`` with this value means the cell, however either spells a code."""
    given, text = given.lower(), written(cell).lower()
    return given in (ANY, text) or (_code(given) is not None and _code(given) == _code(text))


def _is_fault(word: str) -> bool:
    return bool(_BAD_WORD.match(word)) or is_state(word) or word in _FAULT_LETTERS


def _good_codes(
    column: Column, codes: dict[str, int], counts: Counter[str], named: set[str]
) -> set[str]:
    """A 0 or 1 that was ``named`` is meant for a column that is unclear, and no other."""
    further = {text for text in named if codes[text] not in (0, 1)}
    heading = _HEADING.fullmatch(_spaced(column.heading))
    assert heading is not None
    if re.fullmatch(_YES, heading[2]):
        return {text for text, code in codes.items() if code in (1, -1)} | further
    if re.fullmatch(_NO, heading[2]):
        return {text for text, code in codes.items() if code == 0} | further
    if codes and codes.keys() <= _TRUTH.keys():
        return {text for text, code in codes.items() if code}
    if named and 192 in codes.values():
        return {text for text, code in codes.items() if _is_good_in_opc_da(code)} | further
    if named:
        return named
    is_good = _convention(set(codes.values()), "status" in heading[2])
    accepted = {text for text, code in codes.items() if is_good and is_good(code)}
    # Read the wrong way round, a convention rejects most of a log.
    if 2 * sum(counts[text] for text in accepted) < sum(counts[text] for text in codes):
        raise _question(column, counts)
    return accepted


def _question(column: Column, counts: Counter[str]) -> InputError:
    found = ", ".join(f"{text} ({count} times)" for text, count in counts.most_common(6))
    return InputError(
        f"{column} has the codes {found}; say which are good with --good CODE, "
        f"or give --good {ANY} if it is no quality"
    )


def _convention(codes: set[int], is_status: bool) -> Callable[[int], bool] | None:
    """What the codes mean, if they tell."""
    if any(_is_good_in_opc_da(code) for code in codes):
        return _is_good_in_opc_da
    if any(abs(code) >= 2**24 for code in codes):
        return lambda code: not code & _UA_SEVERITY
    if 100 in codes and codes <= set(range(101)):
        return lambda code: code == 100  # Percent good.
    if codes in ({0}, {1}):
        return lambda code: True
    if is_status and 1 not in codes:
        return lambda code: code == 0  # PI gives the number of a state, and 0 for none.
    return None


def _is_good_in_opc_da(code: int) -> bool:
    """192 and its substates; WinCC also has 128. Above the first byte are the vendor's bits."""
    return 128 <= code <= 255 or (code > 0 and code & 0xFF == 192 and code < 2**24)


def _code(text: str) -> int | None:
    if re.fullmatch(r"0x[\da-f]{1,8}", text):
        return int(text, 16)
    whole = re.fullmatch(r"(-?\d{1,10})([.,]0*)?", text)
    return int(whole[1]) if whole else _TRUTH.get(text)


def _spaced(heading: str) -> str:
    return re.sub(r"(?<=[a-z\d])(?=[A-Z])|_", " ", heading).lower().strip()
