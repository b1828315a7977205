"""Short spellings of the JSON schemas with which an experiment declares its settings."""

from typing import Any

Schema = dict[str, Any]


def integer(minimum: int = 1) -> Schema:
    return {"type": "integer", "minimum": minimum}


def number(above: float | None = 0, below: float | None = None) -> Schema:
    """A number strictly between the limits; positive unless told otherwise."""
    limits = {"exclusiveMinimum": above, "exclusiveMaximum": below}
    return {"type": "number"} | {key: value for key, value in limits.items() if value is not None}


def text(*choices: str) -> Schema:
    """One of `choices`, or any string if none is given."""
    return {"enum": list(choices)} if choices else {"type": "string"}


def boolean() -> Schema:
    return {"type": "boolean"}


def list_of(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def record(optional: tuple[str, ...] = (), **fields: Schema) -> Schema:
    """A mapping with these keys and no others."""
    return {
        "type": "object",
        "properties": fields,
        "required": [name for name in fields if name not in optional],
        "additionalProperties": False,
    }


def mapping_of(value: Schema) -> Schema:
    """A mapping from any names to such values."""
    return {"type": "object", "additionalProperties": value}
