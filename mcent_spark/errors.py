"""The errors that reach users as one message, without a traceback."""


class McentError(Exception):
    """A failure whose message names the cause and the remedy."""


class InputError(McentError, ValueError):
    """The input or the options are wrong. The command line exits with status 2."""


class SetupError(McentError, RuntimeError):
    """Java, Spark, the executors or the storage are not fit for the job. Exit status 1."""
