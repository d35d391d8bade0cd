"""``python -m sklearn_sleepppg`` is the ``sleepppg`` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
