"""Sends the operator's requests to a live fleet, for ``agreement fleet`` and the console."""
