"""Runs a gpujump command on the virtual GPU, then prints what the device did."""

import sys

from gpujump.cli.main import main
from tests.cuda import virtual_gpu

with virtual_gpu.plugged_in() as device:
    status = main(sys.argv[1:])
    print(device.report(), device.counts(), sep="\n", file=sys.stderr)
sys.exit(status)
