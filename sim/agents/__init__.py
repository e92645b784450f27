"""The SimPy processes of a day, each acting on what it knows."""
