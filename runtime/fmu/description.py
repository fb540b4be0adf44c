"""What an FMU says of itself. Reading this runs none of its code."""

import itertools
import keyword
import math
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from runtime.errors import InputError, describe, install_command
from runtime.files import limits

_MAX_UNPACKED_BYTES = 4_000_000_000
# Tools write a bound that is not there as the largest number that they have.
_NO_BOUND = {"real": 1e30, "whole": 2**31 - 2}
_NUMBERS = re.compile(r"Real|Float\d+|U?Int(\d+|eger)|Enumeration|Boolean")


@dataclass(frozen=True)
class Variable:
    """A scalar, or one element of an array."""

    name: str
    reference: int
    type: str
    causality: str
    is_tunable: bool
    start: float | str | None
    unit: str
    low: float | None
    high: float | None
    description: str
    place: int
    size: int

    @property
    def is_number(self) -> bool:
        return bool(_NUMBERS.fullmatch(self.type))

    @property
    def is_real(self) -> bool:
        return self.type == "Real" or self.type.startswith("Float")

    @property
    def can_change(self) -> bool:
        """Whether it may be set during a run."""
        return self.is_tunable or self.causality == "input"

    @property
    def tag_name(self) -> str:
        """``tank[1].der(h)`` becomes ``tank_1.der_h``."""
        parts = (re.sub(r"[^A-Za-z0-9]+", "_", part).strip("_") for part in self.name.split("."))
        name = ".".join(part if part[:1].isalpha() else f"v{part}" for part in parts)
        return f"v{name}" if name.split(".")[0] in ("Loop", "Alarms") else name

    @property
    def key(self) -> str:
        """As a parameter."""
        key = self.tag_name.replace(".", "_")
        return f"{key}_" if keyword.iskeyword(key) else key


@dataclass(frozen=True, eq=False)
class Description:
    """``model`` is FMPy's."""

    path: Path
    model: Any
    variables: list[Variable]
    step_s: float | None
    """That it asks to be run with."""

    @property
    def can_save(self) -> bool:
        slave = self.model.coSimulation
        return bool(slave.canGetAndSetFMUstate and slave.canSerializeFMUstate)


def read_description(path: Path) -> Description:
    try:
        import fmpy
    except ImportError:
        raise InputError(f"an FMU needs the extra fmu: {install_command('fmu')}") from None
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(part.file_size for part in archive.filelist)
        limits.require(size, _MAX_UNPACKED_BYTES, "bytes when unpacked")
        # Many tools' files break the schema in ways that do no harm.
        model = fmpy.read_model_description(path, validate=False)
        platforms = fmpy.supported_platforms(path)
        variables = [each for variable in model.modelVariables for each in _elements(variable)]
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"is no FMU that can be read: {describe(error)}") from None
    if model.fmiVersion.startswith("1"):
        raise InputError("follows FMI 1; export it again as FMI 2 or 3")
    if model.coSimulation is None:
        raise InputError("is for model exchange only; export it again for co-simulation")
    if fmpy.platform not in platforms:
        has = ", ".join(platforms) or "no platform"
        remedy = "export it again for this one"
        remedy += f", or build it with: fmpy compile {path.name}" * ("c-code" in platforms)
        raise InputError(f"has no binary for {fmpy.platform}, only for {has}; {remedy}")
    step = model.coSimulation.fixedInternalStepSize or getattr(
        model.defaultExperiment, "stepSize", 0
    )
    return Description(path, model, variables, float(step or 0) or None)


def _elements(variable: Any) -> list[Variable]:
    if variable.type in ("Binary", "Clock"):
        return []

    def declared(name: str) -> Any:
        own = getattr(variable, name)
        return getattr(variable.declaredType, name, None) if own is None else own

    def bound(name: str, of_a_boolean: float) -> float | None:
        if variable.type == "Boolean":
            return of_a_boolean
        value = float(declared(name) or math.inf)
        is_real = variable.type == "Real" or variable.type.startswith("Float")
        return value if abs(value) < _NO_BOUND["real" if is_real else "whole"] else None

    shape = variable.shape or ()
    limits.require(math.prod(shape), limits.TAGS, f"elements in {variable.name}")
    indices = list(itertools.product(*(range(1, length + 1) for length in shape)))
    starts: list[Any] = [variable.start]
    if variable.type != "String" and variable.start is not None:
        starts = [float({"true": 1, "false": 0}.get(text, text)) for text in variable.start.split()]
    return [
        Variable(
            variable.name + f"[{','.join(map(str, index))}]" * bool(index),
            variable.valueReference,
            variable.type,
            variable.causality,
            variable.variability == "tunable",
            starts[place % len(starts)],
            declared("unit") or "",
            bound("min", 0.0),
            bound("max", 1.0),
            variable.description or "",
            place,
            len(indices),
        )
        for place, index in enumerate(indices)
    ]
