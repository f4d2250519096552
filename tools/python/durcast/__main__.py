"""The durcast command, which the package carries beside its modules."""

import os
import sys
from pathlib import Path


def main() -> None:
    """Put the command in this process's place, so that it gets the signals and the streams."""
    program = Path(__file__).with_name("_command")
    os.execv(program, ["durcast", *sys.argv[1:]])


if __name__ == "__main__":
    main()
