"""The ``robiv`` command. Each module here parses, calls and prints for its subcommands."""

import sys
import warnings
from collections.abc import Sequence

from robiv_teach.cli import coursework, fit, paper
from robiv_teach.cli.parsing import Parser
from robiv_teach.errors import MissingExtraError, PanelError, RobivWarning, enough_memory
from robiv_teach.version import __version__


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return its exit status."""
    parser = Parser(prog="robiv", description="Robust estimation with aggregate instruments.")
    parser.add_argument("--version", action="version", version=f"robiv {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (fit, paper, coursework):
        module.register(commands)
    arguments = parser.read(argv)
    try:
        with warnings.catch_warnings(), enough_memory():
            # The printed summaries carry these warnings already.
            warnings.simplefilter("ignore", RobivWarning)
            status = arguments.run(arguments) or 0
    except (PanelError, MissingExtraError, OSError) as error:
        print(f"robiv: {error}", *arguments.notes, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    for note in arguments.notes:
        print(f"robiv: {note}", file=sys.stderr)
    return status
