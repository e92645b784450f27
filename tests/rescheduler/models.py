from rescheduler import Settings
from rescheduler.methods.incumbent import Stopping
from rescheduler.methods.run import covering
from rescheduler.pricing.tables import Tables


def model_of(problem, policy="es", **settings):
    """The covering model, with the duties in the problem's own order."""
    return covering(Tables(problem), policy, Settings(threads=1, **settings), Stopping(None))
