"""Errors whose text is meant for the user."""


class InputError(ValueError):
    """A setting, file or argument is wrong. The command line exits with 2."""


class RunError(RuntimeError):
    """Something failed at run time. The command line exits with 1."""


class LinkError(RunError):
    """The radio stopped answering. Opening it again may mend it."""


class BusyError(LinkError):
    """Another client holds one of the radio's buffers."""
