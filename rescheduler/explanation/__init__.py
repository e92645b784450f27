"""Why a schedule cancels a task or strands a driver, in a dispatcher's words.

A reason says "no" or "cannot" only where that is established, and "found" where it is not.
"""

from rescheduler.explanation.reasons import explain

__all__ = ["explain"]
