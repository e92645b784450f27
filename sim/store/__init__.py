"""A study's folder: finished runs are kept as they arrive, and never played twice."""
