"""The `fastord` command: a thin shell over the library."""

import argparse
from collections.abc import Sequence

from fastord import __version__


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="fastord", description="Find groups in ordinal data.")
    parser.add_argument("--version", action="version", version=f"fastord {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("demo", help="cluster a small real table, then a million simulated rows")
    parser.parse_args(argv)
    try:
        from fastord.demo import run_demo  # after parsing, so that --help answers at once

        run_demo()
    except KeyboardInterrupt:
        return 130
    return 0
