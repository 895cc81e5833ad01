"""Children that are stuck, and children that are only slow."""

import subprocess
import sys

import pytest

from tests.support.environment import ROOT

pytestmark = pytest.mark.slow


def run(program):
    command = [sys.executable, "-c", f"from app import processes\n{program}"]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=90, check=False)


def test_a_process_whose_interpreter_stands_still_ends_and_says_where():
    ended = run(
        "import ctypes, time\n"
        "processes._LEAST_HANG_SECONDS = 1; processes.exit_if_hung(0)\n"
        "time.sleep(1.5); print('waiting is no hang', flush=True)\n"
        "def stuck(): ctypes.PyDLL(None).sleep(1000)\n"
        "stuck()"
    )
    assert (ended.returncode, ended.stdout, "in stuck" in ended.stderr) == (1, "waiting is no hang\n", True)


def test_only_a_child_that_stays_stopped_is_killed():
    ended = run(
        "import signal, subprocess, time\n"
        "processes.kill_stopped_children(1)\n"
        "slow, stopped = (subprocess.Popen(['sleep', '60']) for _ in range(2))\n"
        "stopped.send_signal(signal.SIGSTOP)\n"
        "while stopped.poll() is None:\n"
        "    slow.send_signal(signal.SIGSTOP); time.sleep(0.2); slow.send_signal(signal.SIGCONT)\n"
        "time.sleep(0.3); print(stopped.returncode, slow.poll()); slow.kill()"
    )
    assert ended.stdout == "-9 None\n"
