import signal
import sys

if __name__ == "__main__":
    # Until the command line has taken charge of Ctrl-C, there is nothing to tidy up.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from nsm_bench.cli.main import main

    sys.exit(main(sys.argv[1:]))
