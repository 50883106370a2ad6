"""The paper's law for batches of linear agents, with their graph and links. Imports numpy alone.

Signals are arrays of shape ``(axes, agents, runs)``. A plant's node runs a batch of one agent and
one run. Start at ``batch``.
"""
