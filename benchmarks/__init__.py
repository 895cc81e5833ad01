"""Benchmarks, run by `make bench`."""

from app.config import use_one_blas_thread

use_one_blas_thread()
