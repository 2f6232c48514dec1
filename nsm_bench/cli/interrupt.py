"""Make Ctrl-C stop the program promptly and without a traceback.

No KeyboardInterrupt is raised. Inside a callback or a finaliser, Python would print and then ignore
it, and inside compiled code it would have to wait. Instead, a background thread cleans up and ends
the process.
"""

import contextlib
import os
import signal
import socket
import threading
from typing import NoReturn

import psutil

from nsm_bench.support.processes import run_pending_cleanups

MESSAGE = (
    b"\nInterrupted. To continue from the saved seeds, repeat the command "
    b"(without overwrite=true).\n"
)


def watch_for_ctrl_c() -> None:
    """Start a thread that cleans up and ends the process when Ctrl-C is pressed."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        return  # as in a background job
    reader, writer = socket.socketpair()
    writer.setblocking(False)

    def watch() -> None:
        while reader.recv(1) != bytes([signal.SIGINT]):
            pass
        exit_after_interrupt()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    signal.set_wakeup_fd(writer.detach())
    # Block the main thread meanwhile, or it would restart the workers as they are killed.
    signal.signal(signal.SIGINT, lambda *_: watcher.join())


def exit_after_interrupt() -> NoReturn:
    """Kill the child processes, run the pending clean-ups, print a message and exit with 130."""
    stderr = os.dup(2)
    try:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # silence reports of the killed workers
        for child in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.kill()
        run_pending_cleanups()
        os.write(stderr, MESSAGE)
    finally:
        os._exit(130)
