"""The `dabs` command."""

import signal
import sys

from . import _native


def main() -> int:
    # Python's own handler would only note Ctrl-C, and the command never returns to Python to look.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return 0 if _native.run_command(["dabs", *sys.argv[1:]]) else 1


if __name__ == "__main__":
    sys.exit(main())
