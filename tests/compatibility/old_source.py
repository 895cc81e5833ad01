"""Run a script on the source of an earlier release."""

import json
import os
import subprocess
import sys

from benchmarks.harness import MissingInputError, released_source
from tests.support.environment import require


def run_on(release, *arguments):
    """The JSON in the last line that Python prints with these arguments."""
    try:
        source = released_source(release)
    except MissingInputError as missing:
        require(False, str(missing))
    environment = os.environ | {"PYTHONPATH": str(source)}
    printed = subprocess.check_output([sys.executable, "-P", *arguments], cwd=source, env=environment)
    return json.loads(printed.splitlines()[-1])
