"""The operator's side of a live fleet: what ``agreement fleet`` and the console send it."""
