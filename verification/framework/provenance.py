"""Where a report came from: commit, versions and machine."""

import json
import platform
import subprocess
from importlib import metadata

from verification.framework.sources import ROOT

_PACKAGES = ("hpafem", "numpy", "scipy", "numba", "pandas", "matplotlib", "mpmath", "snakemake")


def commit() -> str:
    """The commit of the checkout, or the one that pip installed from."""
    try:
        if (ROOT / ".git").exists():
            command = ["git", "describe", "--always", "--abbrev=12", "--dirty", "--exclude=*"]
            return subprocess.check_output(command, cwd=ROOT, text=True).strip()
        origin = metadata.distribution("hpafem").read_text("direct_url.json") or "{}"
        return str(json.loads(origin)["vcs_info"]["commit_id"][:12])
    except (OSError, KeyError, subprocess.CalledProcessError, metadata.PackageNotFoundError):
        return "unknown"


def provenance(sweep: str, seed: int) -> dict[str, str]:
    return {
        "sweep": sweep,
        "seed": str(seed),
        "commit": commit(),
        "platform": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
    } | {name: _version(name) for name in _PACKAGES}


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"
