"""The error for an experiment that could not be carried out."""


class ExperimentError(RuntimeError):
    """The testbed broke down. The message is one line that names the cause."""
