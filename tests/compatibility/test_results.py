"""The results of release 1.1.0 hold, to a relative 1e-12.

They are recorded by running that release from git, once for each machine, since the last digits depend on the machine
and the data is not ours to keep.
"""

import hashlib
import json
import math
import os
import subprocess
import sys
from itertools import islice
from pathlib import Path

import pytest

from benchmarks.harness import MissingInputError, released_source
from tests.compatibility import results
from tests.support.environment import ROOT
from tests.support.release import for_a_release

# Wording may improve, and the version rises.
FREE = {"message", "description", "engine_version"}
# Warnings that later releases give too.
ADDED_WARNINGS = {"single_member", "members_change", "other_unit", "gain_may_be_hindsight", "fails_validation"}
ADDED_WARNINGS |= {"wild_answer", "tails_from_light_answer", "moments_undefined"}
# The other groups take most of the time.
QUICK = [name for name in results.GROUPS if name.startswith(("studies", "output-types"))]


def recorded(shared, group):
    try:
        source = released_source("1.1.0")
    except MissingInputError as missing:
        pytest.skip(str(missing))
    script = Path(results.__file__)
    stamp = hashlib.sha256(script.read_bytes() + (ROOT / "constraints.txt").read_bytes()).hexdigest()[:12]
    record = source / f"{group}-{stamp}.json"
    if not record.exists():
        draft = record.with_suffix(f".{os.getpid()}")
        command = [sys.executable, "-P", script, shared, draft, group]
        subprocess.run(command, cwd=source, env=os.environ | {"PYTHONPATH": str(source)}, check=True)
        draft.replace(record)
    return json.loads(record.read_text())


def differences(new, old, place=""):
    """Where `new` departs from `old`. Fields may have been added."""
    if isinstance(old, dict) and isinstance(new, dict):
        if "warnings" in new:
            new = new | {"warnings": [notice for notice in new["warnings"] if notice["code"] not in ADDED_WARNINGS]}
        for name in old.keys() - FREE:
            yield from differences(new.get(name, "nothing"), old[name], f"{place}/{name}")
    elif isinstance(old, list) and isinstance(new, list) and len(new) == len(old):
        for index, pair in enumerate(zip(new, old, strict=True)):
            yield from differences(*pair, f"{place}/{index}")
    elif new != old and not (type(new) is type(old) is float and math.isclose(new, old, rel_tol=1e-12)):
        yield f"{place}: {new!r:.300} was {old!r:.300}"


def test_a_small_change_is_found():
    old = {"rows": [{"sa": 1e-30, "n": 2}], "message": "Then."}
    assert not list(differences({"rows": [{"sa": 1e-30 + 1e-43, "n": 2, "new": 1}], "message": "Now."}, old))
    assert len(list(differences({"rows": [{"sa": 1e-30 + 1e-41}]}, old))) == 2


@pytest.mark.slow
@pytest.mark.parametrize("group", [*QUICK, *for_a_release(*(name for name in results.GROUPS if name not in QUICK))])
def test_the_results_are_those_of_the_release(shared_data, shared_cases, group):
    old = recorded(shared_data.parent, group)
    assert sum("refused" in result for result in old.values()) < len(old) / 2
    assert list(islice(differences(results.results(shared_data.parent, group), old), 20)) == []
