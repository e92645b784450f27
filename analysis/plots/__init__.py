"""The figures. Each is ``plot_x(results, ax=None)`` and returns its axes."""
