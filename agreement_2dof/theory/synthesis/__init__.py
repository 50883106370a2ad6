"""From a scenario's plants and filter to each agent's law."""
