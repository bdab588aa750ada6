"""One BLAS thread for each rank, unless the user asks for more."""

import os

_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def prefer_one_thread() -> None:
    """Set the libraries' thread counts. They read them once, so call this before NumPy loads."""
    if not any(os.environ.get(name) for name in _VARIABLES):
        os.environ.update(dict.fromkeys(_VARIABLES, "1"))
