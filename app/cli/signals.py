"""Let a long command tidy up when it is told to stop."""

import signal
from types import FrameType


class Terminated(KeyboardInterrupt):
    pass


def interrupt_on_termination() -> None:
    """SIGTERM and a closed terminal unwind the stack as Ctrl-C does, so that no child process is left."""

    def interrupt(_number: int, _frame: FrameType | None) -> None:
        raise Terminated

    for name in ("SIGTERM", "SIGHUP"):
        # nohup's choice stands.
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), interrupt)
