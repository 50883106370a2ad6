"""One agent: its states, and what it reads and drives. Start at ``states``, then ``machine``."""
