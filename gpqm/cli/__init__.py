"""The `gpqm` command. This module loads almost nothing, so Ctrl-C is handled from the start."""

import atexit
import gc
import signal
import sys

_INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 30_000


def main() -> None:
    interrupts: list[int] = []

    def interrupt(number: int, _: object) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, interrupt)
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, interrupt)
    # Python prints an interrupt that lands in a destructor or a callback, and then carries on.
    usual_hook = sys.unraisablehook
    sys.unraisablehook = lambda details: None if interrupts else usual_hook(details)
    # By default, Python's garbage collector scans the libraries' objects many times during the
    # imports, and once more at exit. Those scans take about an eighth of a short command's time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        from gpqm.cli.app import run

        run()
    except (KeyboardInterrupt, Exception):
        # A library that is interrupted while it loads may raise an error of its own instead.
        if not interrupts:
            raise
        sys.exit(_INTERRUPTED)
