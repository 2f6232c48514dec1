"""The console script `nsm-bench`, which is another name for `python -m nsm_bench`."""

import os
import runpy
import sys


def main() -> None:
    """Run the package as `python -m` does, with the current directory first on the import path."""
    if not sys.flags.safe_path:
        sys.path[0] = os.getcwd()  # in place of the script's directory
    # The current directory may hold a clone of this package. Worker processes would import that
    # clone, so this process must look the package up again too.
    for name in [name for name in sys.modules if name.partition(".")[0] == "nsm_bench"]:
        del sys.modules[name]
    runpy.run_module("nsm_bench", run_name="__main__", alter_sys=True)
