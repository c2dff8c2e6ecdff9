"""`examples` and `schema`: help with writing a model file."""

from typing import Annotated

import typer

from epiroutes._base.export import json_text
from epiroutes._cli import common


def examples_command(
    name: Annotated[str | None, typer.Argument(help="The example to print.")] = None,
) -> None:
    """List the example models, or print one to start from."""
    import tomllib

    from epiroutes._model import example_names, example_text

    if name is None:
        common.show_table(
            (each, tomllib.loads(example_text(each))["name"]) for each in example_names()
        )
    else:
        print(example_text(name), end="")


def schema_command() -> None:
    """Print the JSON Schema of the model file, for editors."""
    from epiroutes._schema import json_schema

    print(json_text(json_schema()), end="")
