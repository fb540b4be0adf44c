"""Runs the JavaScript beside this file."""

import json
import re
from pathlib import Path


def run_script(processes, node, script, job, **environment):
    path = Path(__file__).with_name(script)
    output = processes.spawn(node, path, json.dumps(job), **environment).finish()
    return json.loads(re.search(r"^RESULT (.*)", output, re.MULTILINE)[1])
