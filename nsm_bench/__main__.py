"""The entry point of `python -m nsm_bench`. Next, `cli/main.py` reads the arguments."""

import signal
import sys

if __name__ == "__main__":
    # Until `main` installs its handler, Ctrl-C can end the process at once, without a traceback.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from nsm_bench.cli.main import main

    sys.exit(main(sys.argv[1:]))
