"""Random streams, keyed by replication and source so that all policies meet the same days."""

import numpy as np


def stream(seed: int, replication: int, source: str) -> np.random.Generator:
    """The random numbers of one source of chance on one day. No other source can shift them."""
    key = (replication, *source.encode())
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
