"""The coordinator: its states, and what it knows. Start at ``states``, then ``machine``."""
