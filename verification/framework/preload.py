"""Imported once by the server that forks the jobs, so that they start with all this done."""

import matplotlib.backends.backend_agg
import matplotlib.backends.backend_pdf  # noqa: F401
import numba
import snakemake.cli  # noqa: F401 (a job imports the main script again)

import verification.framework.tasks  # noqa: F401
from verification.framework.discovery import discover

discover()
numba.njit(lambda: 0)()  # numba sets up its compiler at the first call, even of a cached kernel
