"""The ``sleepppg`` command. Only the chosen subcommand is imported, so that help is instant."""

import warnings
from collections.abc import Sequence
from importlib import import_module

from ._messages import explain, say
from ._parser import make_parser

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments. By default, those of the process.

    Returns
    -------
    int
        The exit code: 0 for success, 1 if a file or the command failed, 130 if interrupted.
        Wrong usage exits with 2.
    """
    parser = make_parser()
    options = parser.parse_args(argv)
    if options.command == "train" and not (options.cohorts or options.fetch):
        parser.error("train needs a COHORT_DIR or --fetch")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        try:
            return import_module(f"._{options.command}", __name__).run(options)
        except (ValueError, OSError, ImportError) as error:
            say(f"error: {explain(error)}")
            return 1
        except KeyboardInterrupt:
            say("interrupted")
            return 130
