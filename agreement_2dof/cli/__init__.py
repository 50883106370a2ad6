"""The ``agreement`` command."""
