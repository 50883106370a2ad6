"""An agent's state machine and its parts. Read ``states`` first, and then ``machine``."""
