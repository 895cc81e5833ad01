"""What the tests need from the machine."""

import atexit
import os
from contextlib import ExitStack
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED_DATA = ROOT.parent / "shared" / "data"
# What all the tests of a process share. It is closed after the last one.
SHARED = ExitStack()
atexit.register(SHARED.close)
until_the_end = SHARED.enter_context


def require(present, reason):
    """Skip for want of something, except in CI, where every test must run."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
