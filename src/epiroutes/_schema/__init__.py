"""What a model file may say: its keys, its arithmetic, and the messages when it is wrong."""

from epiroutes._schema.parse import Document, checked, json_schema, parse

__all__ = ["Document", "checked", "json_schema", "parse"]
