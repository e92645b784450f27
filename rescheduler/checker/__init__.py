"""The judge of schedules: plain Python that shares no code with the pricing kernels."""
