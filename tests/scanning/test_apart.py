"""A real scheduler, two workers that share no disk, and an S3 server between them."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack

import distributed
import pandas as pd
import pytest

import gpujump as gj
from gpujump.cli.main import main
from gpujump.scanning import read
from tests.scanning.universe import DATES, FLAGS, READ, assert_same_tables, prices_of

pytestmark = pytest.mark.processes
HIDING = 'mount -t tmpfs none "$0" && cd "$0" && exec "$@"'


@pytest.fixture(scope="module")
def private(tmp_path_factory):
    """A folder whose contents each process sees for itself, where the system allows that."""
    return tmp_path_factory.mktemp("private")


@pytest.fixture(scope="module")
def cluster(s3_server, private):
    hide = ["unshare", "-m", "sh", "-c", HIDING, str(private)]
    can_hide = (
        shutil.which("unshare") is not None and not subprocess.run([*hide, "true"]).returncode
    )
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with ExitStack() as stack:
        local = distributed.LocalCluster(n_workers=0, host="127.0.0.1", **quiet)
        address = stack.enter_context(local).scheduler_address
        for name in "ab":
            own = private if can_hide else private / name
            own.mkdir(exist_ok=True)
            command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
            command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0"]
            paths = os.pathsep.join(map(os.path.abspath, sys.path))
            environment = os.environ | {"TMPDIR": str(own), "PYTHONPATH": paths}
            worker = subprocess.Popen([*hide * can_hide, *command], cwd=own, env=environment)
            stack.callback(worker.wait)
            stack.callback(worker.kill)
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield client


def upload(prices, bucket, days):
    for date in DATES[days]:
        prices[prices.time.dt.normalize() == date].to_csv(f"{bucket}/in/{date}.csv", index=False)


@pytest.mark.parametrize("out", ["memory", "the client's disk", "s3"])
def test_workers_with_their_own_disks_scan_append_and_revise(
    cluster,
    private,
    panel,
    out,
    s3,
    monkeypatch,
):
    monkeypatch.setattr(read, "TASK_ROWS", 1000)
    prices = prices_of(panel.select(end=DATES[5]))
    options = READ | {"methods": "lm", "causal": True}
    there = options | {"scheduler": cluster.scheduler.address, "partition_size": 2000}
    if out != "memory":
        there |= {"out": f"{s3}/out" if out == "s3" else private / "out", "append": True}
        upload(prices[prices.time.dt.hour < 14], s3, slice(4, 5))
        upload(prices, s3, slice(4))
        gj.scan(f"{s3}/in", **there)
    upload(prices, s3, slice(0 if out == "memory" else 4, 6))
    result = gj.scan(f"{s3}/in", **there)
    assert_same_tables(result, gj.scan(prices, **options))
    assert result.revisions.empty == (out == "memory")
    assert sum(cluster.run(lambda dask_worker: dask_worker.transfer_outgoing_count_total).values())


def test_the_command_writes_and_appends_on_s3(panel, s3, capsys):
    prices = prices_of(panel.select(end=DATES[2]))
    for days in (slice(2), slice(2, 3)):
        upload(prices, s3, days)
        assert main(["scan", f"{s3}/in", *FLAGS, "--causal", "--append", "--out", f"{s3}/out"]) == 0
    assert "skipped 2 unchanged files" in capsys.readouterr().out
    assert_same_tables(gj.load(f"{s3}/out"), gj.scan(prices, causal=True, **READ))
    assert len(pd.read_parquet(f"{s3}/out/daily.parquet")) == 24
