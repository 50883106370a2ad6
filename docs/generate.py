"""Writes the JSON Schema, and the tables in scenario.md, from the loader's own data."""

import json
import re
from pathlib import Path

from agreement_2dof.runtime.robots.robot import Robot
from agreement_2dof.scenario.robots import profiles
from agreement_2dof.scenario.schema import ROBOT, SCENARIO

DOCS = Path(__file__).parent
AGENT = SCENARIO["properties"]["defaults"]["properties"]


def kind(schema):
    if "anyOf" in schema:
        return " or ".join(dict.fromkeys(map(kind, schema["anyOf"])))
    if "enum" in schema:
        return ", ".join(f"`{choice}`" for choice in schema["enum"])
    if "num" in schema.get("properties", {}):
        return "system"
    word = schema["type"] if isinstance(schema["type"], str) else schema["type"][0]
    return {"object": "mapping", "array": "list", "string": "text"}.get(word, word)


def rows(keys, prefix=""):
    for key, schema in keys.items():
        if "description" in schema:
            yield f"`{prefix}{key}`", kind(schema), schema["description"]
        if key not in ("defaults", "robot", "each"):
            for option in schema.get("anyOf", [schema]):
                yield from rows(option.get("properties", {}), f"{prefix}{key}.")
                yield from rows(option.get("items", {}).get("properties", {}), f"{prefix}{key}[].")


def table(heading, body):
    return "".join(
        f"| {' | '.join(map(str, row))} |\n" for row in [heading, ["---"] * len(heading), *body]
    )


def generated():
    """Return the text that each generated file should have."""
    heading = "key", "type", "meaning"
    fields = (
        "drive",
        "radius",
        "max_speed",
        "max_turn_rate",
        "command_topic",
        "odom_topic",
        "command_timeout",
    )
    tables = {
        "keys": table(heading, rows(SCENARIO["properties"])),
        "agent": table(heading, rows({key: AGENT[key] for key in AGENT if key not in ROBOT})),
        "robot": table(heading, rows(ROBOT)),
        "profiles": table(
            ("profile", *fields),
            [
                (f"`{name}`", *(getattr(Robot(**given), f) for f in fields))
                for name, given in profiles().items()
            ],
        ),
    }
    page = re.sub(
        r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)",
        lambda match: match[1] + tables[match[2]] + match[3],
        (DOCS / "scenario.md").read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    schema = json.dumps(SCENARIO, ensure_ascii=False, indent=1) + "\n"
    return {DOCS / "scenario.md": page, DOCS / "scenario.schema.json": schema}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
