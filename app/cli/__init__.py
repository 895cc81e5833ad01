"""The panelscore command."""

from app.config import use_one_blas_thread

use_one_blas_thread()
