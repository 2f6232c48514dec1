"""Plot stored runs. This is the same as `python -m nsm_bench plot`; see --help."""

import sys

from nsm_bench.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["plot", *sys.argv[1:]]))
