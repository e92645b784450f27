"""Playing a study's days: in this process, on spawned workers, or on a Dask cluster."""

from sim.execution.jobs import Done, Executor, Failed, Job
from sim.execution.opening import open_executor

__all__ = ["Done", "Executor", "Failed", "Job", "open_executor"]
