"""The code in the README and the docs, run as a reader would."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from panelscore.cli.main import main
from tests.support.environment import ROOT
from tests.support.release import for_a_release


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.M | re.S)


def in_a_shell(script):
    """What the script prints."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    return subprocess.check_output(["sh", "-ec", script], env=environment, text=True)


def in_this_process(script):
    """The same and quicker, for a script of `panelscore` commands alone."""
    printed = ""
    for program, *arguments in (shlex.split(line, comments=True) for line in script.replace("\\\n", "").splitlines()):
        result = CliRunner().invoke(main, arguments)
        assert (program, result.exit_code) == ("panelscore", 0), (arguments, result.output, result.exception)
        printed += result.stdout
    return printed


# For a test that takes `run`.
both_ways = pytest.mark.parametrize("run", [in_this_process, *for_a_release(in_a_shell)])
