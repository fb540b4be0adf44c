"""The command that writes a plant to start from."""

import keyword
import re
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Annotated

from typer import Argument

from runtime import scenarios
from runtime.errors import InputError


def new(name: Annotated[Path, Argument(metavar="NAME", help="A folder to create.")]) -> None:
    """Write a working plant, scenario and test to start from."""
    from opcua_nodes.protocol import WHOLE_SERVER

    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9 _-]*", name.name):
        raise InputError(f"{name.name or name}: a name is letters, digits, - and _, a letter first")
    if name.exists() and not (name.is_dir() and not any(name.iterdir())):
        raise InputError(f"{name} already exists; choose another name")
    words = re.findall(r"[A-Za-z0-9]+", name.name)
    module, kind = "_".join(words).lower(), "".join(word[0].upper() + word[1:] for word in words)
    if keyword.iskeyword(module) or find_spec(module) or module.startswith("test"):
        module = f"my_{module}"
    taken = (WHOLE_SERVER, "Parameters", "Role", "Settings", "Tag", "Path", "EquationPlant")
    kind = f"My{kind}" if kind in taken or keyword.iskeyword(kind) else kind
    name.mkdir(parents=True, exist_ok=True)
    files = {"plant.py": f"{module}.py", "scenario.toml": "scenario.toml"}
    files["test.py"] = f"test_{module}.py"
    for source, target in files.items():
        template = Path(scenarios.__file__).with_name("starter") / f"{source}.txt"
        text = Template(template.read_text("utf-8")).substitute(module=module, Class=kind)
        (name / target).write_text(text, "utf-8")
    print(f"Wrote {', '.join(files.values())} in {name}")
    scenario = str(name / "scenario.toml")
    # Double quotes are the only ones that Windows and POSIX shells share.
    print("Run it with: softplant run", f'"{scenario}"' if " " in scenario else scenario)
