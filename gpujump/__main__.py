"""The command as a process of its own, with settings that `main` must not force on a caller."""

import gc
import os
import sys

from gpujump.cli.main import main


def run() -> int:
    if sys.argv[1:2] == ["scan"]:  # it has threads of its own, and BLAS's would spin beside them
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    status = main()
    gc.freeze()  # or Python would search every module for garbage on its way out
    return status


if __name__ == "__main__":
    raise SystemExit(run())
