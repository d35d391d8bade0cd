"""The formats of recordings.

A format is a module with two functions. ``recognises(file)`` says whether a `File` is its own.
``read(file, options)`` returns its tracks, or a whole Recording if it cannot be joined with others.
It may also have:

- ``SUFFIXES``, those of its files, by which recordings are found in a folder of nights;
- ``SESSION_FILES``, a pattern for the names of the files, if a night is several;
- ``SESSION_FOLDERS``, a pattern for the subfolders in which those lie;
- ``read_session(files, options)``, if it does not simply read them all;
- ``companions(file)``, the other files that ``read`` opens.
"""

from importlib import import_module

# The first that recognises a file reads it.
_MODULES = (
    "_wfdb",
    "_edf",
    "_numpy",
    "_matlab",
    "_parquet",
    "_excel",
    "_bids",
    "_devices._apple_health",
    "_devices._embraceplus",
    "_devices._emotibit",
    "_devices._empatica_e4",
    "_devices._fit",
    "_devices._fitabase",
    "_devices._fitbit",
    "_devices._o2ring",
    "_unsupported",
    "_text",
)
FORMATS = [import_module(f".{name}", __package__) for name in _MODULES]
SUFFIXES = tuple(sorted({s for module in FORMATS for s in getattr(module, "SUFFIXES", ())}))
