"""Running the verification workflow from the installed package."""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from hpafem.base.exceptions import InputError


def workflow_folder() -> Path:
    """The folder of the Snakefile: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parent
    installed = package / "suite" / "workflow"
    return installed if installed.is_dir() else package.parent / "workflow"


def run_workflow(
    folder: str | os.PathLike[str],
    *,
    full: bool = False,
    configfile: str | os.PathLike[str] | None = None,
    cores: int | None = None,
    arguments: Sequence[str] = (),
) -> int:
    """Run the sweep, write `folder`/report/index.html, and return Snakemake's exit status.

    `arguments` go to Snakemake; among them, `--profile slurm` names the shipped profile.
    """
    if cores is not None and cores < 1:
        raise InputError(f"cores must be at least 1, not {cores}")
    workflow = workflow_folder()
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(workflow / "Snakefile")]
    command += ["--directory", str(Path(folder).absolute())]
    if configfile is not None:
        command += ["--configfile", str(_checked_config(Path(configfile)))]
    extra = list(arguments)
    if "--profile" in extra[:-1]:
        place = extra.index("--profile") + 1
        if extra[place] == "slurm" and not Path("slurm").exists():
            extra[place] = str(workflow / "profiles" / "slurm")
        command += ["--cores", str(cores)] if cores else []
    else:
        command += ["--quiet", "rules", "host", "--cores", str(cores or "all")]
    # Snakemake heeds only the last --config, so ours joins the caller's.
    if "--config" not in extra:
        extra.append("--config")
    place = extra.index("--config") + 1
    extra[place:place] = ["results=.", *(["sweep=full"] if full else [])]
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create the folder {folder}: {error.strerror}") from error
    return subprocess.run([*command, *extra], check=False).returncode


def _checked_config(path: Path) -> Path:
    import yaml

    try:
        content = yaml.safe_load(path.read_text(encoding="utf-8"))
    except OSError as error:
        raise InputError(f"cannot read the config file {path}: {error.strerror}") from error
    except (yaml.YAMLError, UnicodeError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"the config file {path} is not YAML in UTF-8: {cause}") from error
    if not isinstance(content, dict):
        raise InputError(f"the config file {path} must hold lines such as 'seed: 1'")
    return path.absolute()
