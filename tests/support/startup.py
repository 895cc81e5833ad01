"""What must be set before numpy or the source is imported. pyproject.toml has pytest load this first."""

import gc
import os
import sys

from panelscore.threads import use_one_blas_thread

use_one_blas_thread()
# Or else every run, and every process that a test starts, would compile the source anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# The collector would go through the imported modules again and again, and find nothing.
gc.set_threshold(50_000, 20, 20)
