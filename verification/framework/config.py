"""The config of a run: the shipped sweep under the user's overrides, checked against a schema."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from hpafem.base.exceptions import InputError
from verification.framework import schema
from verification.framework.experiment import Experiment
from verification.framework.sources import ROOT

FILE_LISTS = ("problem_files", "strategy_files")
# YAML 1.1 reads 1e-8 as a string.
_EXPONENT_FORM = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+")
# JSON Schema takes 3.0 for an integer, and NaN for a number within any limits.
_Validator = jsonschema.validators.extend(
    jsonschema.Draft202012Validator,
    type_checker=jsonschema.Draft202012Validator.TYPE_CHECKER.redefine_many(
        {
            "integer": lambda _, value: type(value) is int,
            "number": lambda _, value: type(value) in (int, float) and math.isfinite(value),
        }
    ),
)


def shipped(sweep: str) -> dict[str, Any]:
    """The files of config/quick, under those of config/full for the full sweep."""
    config: dict[str, Any] = {"sweep": sweep}
    for folder in dict.fromkeys(("quick", sweep)):
        for path in sorted((ROOT / "config" / folder).glob("*.yaml")):
            config = merged(config, read(path))
    return config


def load(
    overrides: Mapping[str, Any], files: Sequence[Path], experiments: Mapping[str, Experiment]
) -> dict[str, Any]:
    """The config with `overrides` applied; `files` are the config files that they came from."""
    general = read(ROOT / "workflow" / "schemas" / "config.schema.yaml")
    general["properties"] |= {name: {"type": "object"} for name in experiments}
    overrides = _with_numbers(dict(overrides))
    for name in experiments.keys() & overrides.keys():
        overrides[name] = _typed(overrides[name], {"properties": experiments[name].settings})
    check(overrides, general)
    config = merged(shipped(overrides.get("sweep", "quick")), overrides)
    for name in experiments.keys() & overrides.keys():
        check_settings(config, experiments[name])
    if isinstance(config["only"], str):
        config["only"] = [name.strip() for name in config["only"].split(",")]
    for key in FILE_LISTS:
        listing = [path for path in files if read(path).get(key) == config[key]]
        config[key] = _resolved(key, config[key], listing[-1].parent if listing else Path())
    return config


def check_settings(config: Mapping[str, Any], experiment: Experiment) -> None:
    settings = schema.record() | {
        "properties": dict(experiment.settings),
        "required": list(experiment.settings),
    }
    check(config.get(experiment.name, {}), settings, experiment.name)


def check(value: Any, expected: schema.Schema, *prefix: str) -> None:
    """Raise an error that names the first key at which `value` departs from the schema."""
    # An unknown key comes first: it explains the missing one that it was meant to be.
    errors = _Validator(expected).iter_errors(value)
    for error in sorted(errors, key=lambda error: error.validator != "additionalProperties"):
        place = " ".join(["config", ".".join(map(str, (*prefix, *error.path)))]).strip()
        if error.validator != "additionalProperties":
            raise InputError(f"{place}: {error.message}")
        valid = error.schema["properties"]
        unknown = next(key for key in error.instance if key not in valid)
        raise InputError(f"{place}: unknown key {unknown!r}; valid keys: {', '.join(valid)}")


def read(path: Path) -> dict[str, Any]:
    return _with_numbers(yaml.safe_load(path.read_bytes()) or {})


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Mappings merge key by key; a list replaces a list."""
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], value) if nested else value
    return result


def _with_numbers(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _with_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_numbers(item) for item in value]
    return float(value) if isinstance(value, str) and _EXPONENT_FORM.fullmatch(value) else value


def _typed(value: Any, expected: schema.Schema) -> Any:
    """Snakemake's --config leaves nested numbers and booleans as strings."""
    if isinstance(value, Mapping):
        fields, rest = expected.get("properties", {}), expected.get("additionalProperties") or {}
        return {key: _typed(item, fields.get(key, rest)) for key, item in value.items()}
    if isinstance(value, list):
        return [_typed(item, expected.get("items", {})) for item in value]
    if isinstance(value, str) and expected.get("type") in ("integer", "number", "boolean"):
        with suppress(ValueError):
            return json.loads(value.lower())
    return value


def _resolved(key: str, names: Iterable[str], folder: Path) -> list[Path]:
    paths: dict[str, Path] = {}
    for name in names:
        path = (folder / Path(name).expanduser()).absolute()
        if not path.is_file():
            raise InputError(f"config {key}: there is no file {path}")
        if paths.setdefault(path.name, path) != path:
            raise InputError(f"config {key}: two files are called {path.name}; rename one")
    return list(paths.values())
