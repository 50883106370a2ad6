"""Synthesis of each agent's control law from a scenario's plants and network filter."""
