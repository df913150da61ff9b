"""Ctrl-C during compilation. Python cannot raise KeyboardInterrupt while LLVM is at work."""

import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable

_PATIENCE_SECONDS = 0.5

pressed = threading.Event()
"""Set by Ctrl-C, which some libraries turn into an error of their own."""


def watch_for_interrupt(give_up: Callable[[], None]) -> None:
    """Call `give_up`, from another thread, if some thread is still compiling soon after Ctrl-C."""
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)

    def watch() -> None:
        with reader, writer:
            while True:
                if signal.SIGINT in reader.recv(64):
                    pressed.set()
                    time.sleep(_PATIENCE_SECONDS)
                    if _compiling():
                        give_up()

    threading.Thread(target=watch, daemon=True).start()


def _compiling() -> bool:
    return any(
        frame.f_globals.get("__name__") == "numba.core.compiler_lock"
        for top in sys._current_frames().values()
        for frame, _ in traceback.walk_stack(top)
    )
