"""The formats of recordings.

A format is a module with two functions. ``recognises(file)`` says whether a `File` is its own.
``read(file, options)`` returns its tracks, or a whole Recording if it cannot be joined with others.
A device that writes a night as several files matches their names with ``SESSION_FILES``.
"""

from importlib import import_module

# The first that recognises a file reads it.
_MODULES = (
    "_wfdb",
    "_edf",
    "_numpy",
    "_unsupported",
    "_empatica_e4",
    "_text",
)
FORMATS = [import_module(f".{name}", __package__) for name in _MODULES]
