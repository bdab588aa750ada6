"""One BLAS thread for each rank, unless the user asks for more."""

import os

_VARIABLES = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"


def prefer_one_thread() -> None:
    """Set the libraries' thread counts. They read them once, so call this before NumPy loads."""
    count = os.environ.get("OMP_NUM_THREADS") or "1"
    os.environ.update({name: count for name in _VARIABLES if not os.environ.get(name)})
