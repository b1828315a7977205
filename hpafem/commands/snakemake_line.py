"""Snakemake's command line: the user's arguments, read by Snakemake's own parser, and ours.

Snakemake heeds only the last use of an option. So defaults come before the user's arguments, and
what joins or corrects those comes after them.
"""

import argparse
import json
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NoReturn

import yaml
from snakemake.cli import get_argument_parser, get_profile_dir, parse_config

from hpafem.base.exceptions import InputError

_FILE_LISTS = ("problem_files", "strategy_files")
# How Snakemake's help marks a path where the option's type does not.
_PATH_METAVARS = ("CSSFILE", "DIR", "FILE", "PATH", "SCRIPT")


@dataclass(frozen=True)
class SnakemakeLine:
    """The arguments, and the folder for the results of a run with them."""

    arguments: list[str]
    results: Path


def snakemake_line(
    workflow: Path, folder: Path, arguments: Sequence[str], config: Sequence[str]
) -> SnakemakeLine:
    """Run `workflow` in `folder`. The user's `--config` overrides `config`, a list of key=value."""
    words = _with_shipped_profile(list(arguments), workflow / "profiles" / "slurm")
    profiles = [name for name in _Parser().read(words).profile or () if name != "none"]
    for name in profiles:
        if not name or get_profile_dir(name) is None:
            raise InputError(f"there is no Snakemake profile {name!r}")
    parser = _Parser(profiles)
    given = parser.read(words)

    # Snakemake would take any folder called `default` for the workflow's profile.
    ours = ["--workflow-profile", str(workflow / "profiles" / "default")]
    ours += ["--snakefile", str(workflow / "Snakefile"), "--directory", str(folder.absolute())]
    if given.cores is None and given.jobs is None and given.executor in (None, "local"):
        ours += ["--cores", "all"]
    entries = [_with_absolute_files(entry) for entry in (*config, *(given.config or ()))]
    files = [Path(name) for name in given.configfile or ()]
    settings: dict[str, Any] = {}
    for layer in (*map(_read_config, files), parse_config(entries)):
        settings |= layer
    words += parser.absolute_paths(given)
    words += ["--configfile", *(str(path.absolute()) for path in files)] if files else []
    results = Path(given.directory or folder, str(settings.get("results", "results")))
    return SnakemakeLine([*ours, *words, "--config", *entries], results.absolute())


class _Parser:
    """Snakemake's parser, except that it raises, and that repeated config options add up."""

    def __init__(self, profiles: Sequence[str] = ()) -> None:
        self._parser = get_argument_parser(profiles)
        self._parser.error = _refuse
        for action in self._parser._actions:
            if action.dest in ("config", "configfile"):
                action.__class__ = argparse._ExtendAction

    def read(self, words: Sequence[str]) -> Any:
        return self._parser.parse_args(list(words))

    def absolute_paths(self, given: Any) -> list[str]:
        """The options that name a path, made absolute, since Snakemake changes its folder."""
        return [
            f"{action.option_strings[0]}={Path(value).expanduser().absolute()}"
            for action in self._parser._actions
            if (action.type is Path or action.metavar in _PATH_METAVARS)
            and isinstance(value := getattr(given, action.dest, None), str | Path)
            and value != action.default
            and action.option_strings
        ]


def _refuse(message: str) -> NoReturn:
    raise InputError(f"{message}; see snakemake --help")


def _with_shipped_profile(words: list[str], shipped: Path) -> list[str]:
    """Put the path for each word that Snakemake reads as the profile of that name."""
    name, parser = shipped.name, _Parser()
    if get_profile_dir(str(Path(name).absolute())) is not None:
        return words
    for place, word in enumerate(words):
        if word == name or word.endswith(f"={name}"):
            trial = [*words[:place], word.removesuffix(name) + str(shipped), *words[place + 1 :]]
            try:
                is_profile = parser.read(trial).profile != parser.read(words).profile
            except InputError:
                continue
            if is_profile and find_spec(f"snakemake_executor_plugin_{name}") is None:
                raise InputError(f"the profile {name} needs hpafem's extra 'cluster'; install it")
            words = trial if is_profile else words
    return words


def _with_absolute_files(entry: str) -> str:
    try:
        ((key, value),) = parse_config([entry]).items()
    except ValueError:
        raise InputError(f"--config takes key=value, not {entry!r}") from None
    if key not in _FILE_LISTS or not isinstance(value, list):
        return entry
    paths = [str(Path(x).expanduser().absolute()) if isinstance(x, str) else x for x in value]
    return f"{key}={json.dumps(paths, ensure_ascii=False)}"


def _read_config(path: Path) -> dict[str, Any]:
    try:
        content = yaml.safe_load(path.read_text(encoding="utf-8"))
    except OSError as error:
        raise InputError(f"cannot read the config file {path}: {error.strerror}") from error
    except (yaml.YAMLError, UnicodeError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"the config file {path} is not YAML in UTF-8: {cause}") from error
    if not isinstance(content, dict):
        raise InputError(f"the config file {path} must hold lines such as 'seed: 1'")
    return content
