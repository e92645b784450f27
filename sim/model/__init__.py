"""One day in SimPy: the agents, each acting on what it knows, and the measures taken of it."""
