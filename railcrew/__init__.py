"""The ``railcrew`` command line."""
