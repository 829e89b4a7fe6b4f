"""JSON Schemas in the plain form that robotics viewers read: nothing but nested `type`, `properties` and `items`."""

import json
from typing import Any

from .schema import adapter

Schema = dict[str, Any]


def schema_name(kind: type) -> str:
    return "foveate." + kind.__name__.removesuffix("Record")


def schema_text(kind: type) -> bytes:
    """The schema of one kind of record.

    The plain form cannot say "or null", nor an array of arrays. Such fields are all optional, and are left
    undescribed rather than described wrongly.
    """
    full = adapter(kind).json_schema()
    return json.dumps(_plain(full, full.get("$defs", {})), separators=(",", ":")).encode()


def _plain(schema: Schema, definitions: dict[str, Schema]) -> Schema | None:
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    if "type" not in schema:
        return None
    plain: Schema = {
        key: schema[key] for key in ("type", "description", "required", "minItems", "maxItems") if key in schema
    }
    if schema["type"] == "object":
        fields = {name: _plain(field, definitions) for name, field in schema.get("properties", {}).items()}
        plain["properties"] = {name: field for name, field in fields.items() if field is not None}
    elif schema["type"] == "array":
        item = plain["items"] = _plain(schema.get("items") or schema["prefixItems"][0], definitions)
        if item is None or item["type"] == "array":
            return None
    return plain
