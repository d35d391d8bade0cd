"""Write docs/commands.md from the command's parser.

Usage: python scripts/write_command_reference.py
"""

import argparse
from collections.abc import Iterable
from pathlib import Path

from sklearn_sleepppg.cli import make_parser

PAGE = Path(__file__).parents[1] / "docs" / "commands.md"
OPENING = """\
<!-- Made from the parser by scripts/write_command_reference.py. -->

# The `sleepppg` command

[Staging](staging.md) shows it in use. A recipe is a name that `pipelines.make_stager` takes, and
`--help` lists them. The exit code is 0 for success, 1 if a file or the command failed, 2 for wrong
usage and 130 after an interruption."""


def command_reference() -> str:
    """Return the page: each command's own arguments, and then each shared group once."""
    (commands,) = make_parser()._subparsers._group_actions
    parts, shared = [OPENING], {}
    for name, command in commands.choices.items():
        positionals, flags, *groups = command._action_groups
        own = [*positionals._group_actions, *flags._group_actions]
        parts += [f"## `sleepppg {name}`", command.description, table(own)]
        for group in groups:
            shared.setdefault(group.title, (group, []))[1].append(f"`{name}`")
    for title, (group, names) in shared.items():
        lead = f"{group.description} For {', '.join(names)}."
        parts += [f"## {title.capitalize()}", lead, table(group._group_actions)]
    return "\n\n".join(parts) + "\n"


def table(actions: Iterable[argparse.Action]) -> str:
    """List arguments with their help."""
    rows = ["| argument | meaning |", "|---|---|"]
    for action in actions:
        if action.dest == "help" or action.help == argparse.SUPPRESS:
            continue
        words = [*action.option_strings]
        if action.nargs != 0:
            words.append(action.metavar or "{" + ",".join(map(str, action.choices)) + "}")
        if action.nargs in ("*", "+"):
            words.append("...")
        rows.append(f"| `{' '.join(words)}` | {action.help} |")
    return "\n".join(rows)


if __name__ == "__main__":
    PAGE.write_text(command_reference(), encoding="utf-8")
