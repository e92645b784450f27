"""The ``hedge`` policy: the least first-stage cost plus expected second-stage cost."""
