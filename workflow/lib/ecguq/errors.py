"""What goes wrong through the user's input, as opposed to a fault in this package."""


class InputError(ValueError):
    """Input that cannot be used. The message names the file or key, the cause and the remedy."""


class InputWarning(UserWarning):
    """Input that can be used, but probably is not what its author meant."""


class ConvergenceError(RuntimeError):
    """An iteration that did not reach its tolerance."""
