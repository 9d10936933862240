"""How every subcommand reads its options: repeated ones, and values that begin with a minus."""

import argparse
import shlex
from collections.abc import Sequence
from typing import Any, NoReturn


class Parser(argparse.ArgumentParser):
    """A parser with short errors, whose result lists in ``notes`` each value that was replaced."""

    def __init__(self, **options: Any) -> None:
        """Take the keywords of `argparse.ArgumentParser`."""
        super().__init__(**options)
        for action in (None, "store"):
            self.register("action", action, _StoreAndRemember)

    def read(self, argv: Sequence[str] | None) -> argparse.Namespace:
        """Parse the command line."""
        arguments = self.parse_args(argv)
        given = vars(arguments).pop("given", {})
        arguments.notes = [
            f"{flag} was given {len(values)} times. Used the last, {values[-1]}, and not "
            f"{' or '.join(value for value in dict.fromkeys(values) if value != values[-1])}."
            for flag, values in given.items()
            if len(set(values)) > 1
        ]
        return arguments

    def error(self, message: str) -> NoReturn:
        """Name the fault, without the whole usage."""
        self.exit(2, f"{self.prog}: {message}\nSee {self.prog} --help.\n")

    def _parse_optional(self, arg_string: str) -> Any:
        # argparse has no public way to say that "-1*w" and "-hours" are values.
        has_one_minus = arg_string.startswith("-") and not arg_string.startswith("--")
        if has_one_minus and arg_string not in self._option_string_actions:
            return None
        return super()._parse_optional(arg_string)


class _StoreAndRemember(argparse.Action):
    """Keep an option's last value, as argparse does, and a record of them all."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        setattr(namespace, self.dest, values)
        if self.option_strings:
            typed = shlex.join(map(str, values if isinstance(values, list) else [values]))
            given = vars(namespace).setdefault("given", {})
            given.setdefault(self.option_strings[-1], []).append(typed)
