"""Writes the JSON Schema, and the tables in scenario.md and states.md, from the code's own data."""

import json
import re
from pathlib import Path

from agreement_2dof.fleet import watchdog
from agreement_2dof.fleet.agent import states as agent
from agreement_2dof.fleet.coordinator import states as coordinator
from agreement_2dof.navigation import states as navigation
from agreement_2dof.robot.profile import Robot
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
        repeated = f"{prefix}{key}" == "events[].formation"
        if key not in ("defaults", "robot", "each", "simulated_robot") and not repeated:
            for option in schema.get("anyOf", [schema]):
                yield from rows(option.get("properties", {}), f"{prefix}{key}.")
                yield from rows(option.get("items", {}).get("properties", {}), f"{prefix}{key}[].")


def table(heading, body):
    return "".join(
        f"| {' | '.join(map(str, row))} |\n" for row in [heading, ["---"] * len(heading), *body]
    )


def named(*states):
    return ", ".join(f"`{state.name.lower()}`" for state in states)


def state_tables():
    tables = {
        "agent_states": table(
            ("state", "meaning", "to get it going"),
            [(named(s), s.value, agent.REMEDIES.get(s, "")) for s in agent.AgentState],
        )
    }
    others = {
        "navigation": navigation.NavigationState,
        "coordinator": coordinator.CoordinatorState,
        "watchdog": watchdog.WatchdogState,
    }
    for node, states in others.items():
        body = [(named(state), state.value) for state in states]
        tables[f"{node}_states"] = table(("state", "meaning"), body)
    modules = {
        "agent": agent,
        "navigation": navigation,
        "coordinator": coordinator,
        "watchdog": watchdog,
    }
    for node, module in modules.items():
        body = [(r.event.value, named(*r.sources), named(r.target)) for r in module.TRANSITIONS]
        tables[f"{node}_transitions"] = table(("when", "from", "to"), body)
    return tables


def plain(value):
    return ", ".join(f"{each:g}" for each in value) if isinstance(value, list | tuple) else value


def scenario_tables():
    heading = "key", "type", "meaning"
    fields = (
        "drive",
        "radius",
        "max_speed",
        "max_turn_rate",
        "max_wheel_speed",
        "command_topic",
        "odom_topic",
        "command_timeout",
        "scan_pose",
    )
    return {
        "keys": table(heading, rows(SCENARIO["properties"])),
        "agent": table(heading, rows({key: AGENT[key] for key in AGENT if key not in ROBOT})),
        "simulated_robot": table(heading, rows(AGENT["simulated_robot"]["properties"])),
        "robot": table(heading, rows(ROBOT)),
        "profiles": table(
            ("profile", *fields),
            [
                (f"`{name}`", *(plain(getattr(Robot(**given), f)) for f in fields))
                for name, given in profiles().items()
            ],
        ),
    }


def filled(page, tables):
    return re.sub(
        r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)",
        lambda match: match[1] + tables[match[2]] + match[3],
        page.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )


def generated():
    """Return the text that each generated file should have."""
    pages = {DOCS / "scenario.md": scenario_tables(), DOCS / "states.md": state_tables()}
    schema = json.dumps(SCENARIO, ensure_ascii=False, indent=1) + "\n"
    texts = {page: filled(page, tables) for page, tables in pages.items()}
    return texts | {DOCS / "scenario.schema.json": schema}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
