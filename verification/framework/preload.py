"""Imported once by the server that forks the jobs, so that they start with all this done."""

import gc
import tempfile
from contextlib import suppress
from pathlib import Path

import snakemake.cli  # noqa: F401 (a job imports the main script again)

import verification.framework.tasks  # noqa: F401
from paper_figures import style
from verification.framework.discovery import discover
from verification.framework.kernels import call_kernels

discover()
# A failure here would end the server without a log; the job that meets it again reports it.
with suppress(Exception), tempfile.TemporaryDirectory() as folder:
    call_kernels()
    figure, (axes,) = style.panels()
    axes.set(title="$x^2$", xticks=[], yticks=[])
    style.save(figure, Path(folder, "first"))  # loads the backends and the formula parser
gc.freeze()  # or each job's first collection would touch, and so copy, all of this
