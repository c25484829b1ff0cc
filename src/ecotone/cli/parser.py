"""Parse a command line."""

import argparse
from typing import NoReturn

from ecotone.base.errors import InputError
from ecotone.base.text import quoted, suggestion
from ecotone.base.version import VERSION
from ecotone.cli.syntax import COMMANDS, OPTIONS
from ecotone.cli.syntax.shared import GROUPS

_ON_FILES = "A catalogue model may take files of yours, as with --web FILE. 'ecotone show MODEL' lists them."


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


class CommandLine:
    """Parses a command's options in any order, and suggests the nearest name for a misspelt one."""

    def __init__(self) -> None:
        about = "Write a population model once, or pick one. Then ask it anything."
        self.top = _Parser(prog="ecotone", description=about, epilog="Start with: ecotone study fished-chain")
        self.top.add_argument("--version", action="version", version=f"ecotone {VERSION}")
        self.commands = self.top.add_subparsers(title="commands", metavar="COMMAND")
        for name, (run, does, arguments) in COMMANDS.items():
            more = _ON_FILES if "--forcing" in arguments else None
            command = self.commands.add_parser(name, help=does, description=does, epilog=more, allow_abbrev=False)
            words = [OPTIONS[each]["metavar"] for each in arguments if not each.startswith("-")]
            command.usage = f"%(prog)s {' '.join([*words, '[options]'])}"
            command.set_defaults(run=run)
            groups = {title: command.add_argument_group(title) for title in GROUPS}
            for argument in arguments:
                group = next((groups[title] for title, names in GROUPS.items() if argument in names), command)
                group.add_argument(*argument.split(), **OPTIONS[argument])

    def parse(self, arguments: list[str]) -> argparse.Namespace:
        name, *rest = arguments or ["--help"]
        if name.startswith("-"):
            self.top.parse_args([name])
        if name not in COMMANDS:
            raise InputError(f"There is no command {quoted(name)}. {suggestion(name, COMMANDS)}")
        given, unknown = self.commands.choices[name].parse_known_intermixed_args(rest)
        flags = [flag for argument in COMMANDS[name][2] for flag in argument.split() if flag.startswith("--")]
        for word in unknown:
            if word.startswith("-"):
                raise InputError(f"{name} has no option {quoted(word)}. {suggestion(word.split('=')[0], flags)}")
        if unknown:
            advice = "Give each NAME=VALUE its own option." if "=" in unknown[0] else f"See 'ecotone {name} --help'."
            raise InputError(f"{name} does not expect {quoted(unknown[0])}. {advice}")
        return given
