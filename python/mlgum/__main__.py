"""The `mlgum` command."""

import signal
import sys

from . import _native


def main() -> int:
    # Python's own handler would act only once the command had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command_line(["mlgum", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
