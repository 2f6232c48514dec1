"""Make Ctrl-C prompt and quiet, wherever it lands.

No KeyboardInterrupt is raised: inside a callback or a finaliser Python would print and drop it,
and inside compiled code it would have to wait. A thread tidies up and ends the process instead.
"""

import contextlib
import os
import signal
import socket
import threading
from typing import NoReturn

import psutil

from nsm_bench.support.cleanup import run_pending_cleanups

MESSAGE = (
    b"\nInterrupted. To continue from the saved seeds, repeat the command "
    b"(without overwrite=true).\n"
)


def watch_for_ctrl_c() -> None:
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        return  # as in a background job
    reader, writer = socket.socketpair()
    writer.setblocking(False)

    def watch() -> None:
        while reader.recv(1) != bytes([signal.SIGINT]):
            pass
        leave()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    signal.set_wakeup_fd(writer.detach())
    # The main thread stands still meanwhile, or it would replace the workers as they die.
    signal.signal(signal.SIGINT, lambda *_: watcher.join())


def leave() -> NoReturn:
    console = os.dup(2)
    try:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # other threads would report the deaths
        for child in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.kill()
        run_pending_cleanups()
        os.write(console, MESSAGE)
    finally:
        os._exit(130)
