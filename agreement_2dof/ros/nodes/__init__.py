"""The nodes. They carry messages to and from the state machines of ``fleet``."""
