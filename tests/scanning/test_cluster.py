import io
import os
import signal
import sys
import types
from contextlib import nullcontext, suppress

import distributed
import psutil
import pytest

import gpujump as gj
from gpujump.cluster import connecting, open_runner
from gpujump.scanning import read
from tests.scanning.universe import DATES, READ, assert_same_tables, prices_of, write_split

pytestmark = pytest.mark.processes


@pytest.fixture(scope="module")
def client():
    with open_runner(workers=2) as runner:
        yield runner.client


@pytest.fixture(scope="module")
def expected(panel):
    return gj.scan(prices_of(panel), causal=True, **READ)


@pytest.fixture(autouse=True)
def small_tasks(monkeypatch):
    monkeypatch.setattr(read, "TASK_ROWS", 1000)


def test_the_cluster_listens_on_loopback_only_and_shares_out_the_cores(client):
    processes = [psutil.Process(), *map(psutil.Process, client.run(os.getpid).values())]
    connections = getattr(psutil.Process, "net_connections", None) or psutil.Process.connections
    sockets = [one for process in processes for one in connections(process)]
    assert {one.laddr.ip for one in sockets if one.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    assert sum(client.nthreads().values()) <= max(os.cpu_count(), 2)


@pytest.mark.parametrize(("split", "size"), [("symbol", 3000), ("day", 2500)])
def test_a_cluster_gives_the_result_of_threads(client, panel, expected, split, size, tmp_path):
    options = READ | {"causal": True, "partition_size": size, "out": tmp_path / "out"}
    for end in (5, 11):
        data = write_split(prices_of(panel.select(end=DATES[end])), tmp_path / "data", split)
        scanned = gj.scan(data, scheduler=client.scheduler.address, append=True, **options)
    assert_same_tables(scanned, expected)


def test_an_active_client_is_used(client, panel, result):
    before = client.cluster.scheduler.transition_counter
    with client.as_current():
        assert_same_tables(gj.scan(panel, partition_size=3000), result)
    assert client.cluster.scheduler.transition_counter > before


def test_bad_input_on_a_worker_is_an_input_error(client, panel, tmp_path):
    data = write_split(prices_of(panel), tmp_path / "data", "day")
    gj.scan(data, out=tmp_path / "out", **READ)
    (data / "broken.parquet").write_bytes(b"PAR1" + bytes(100))
    with client.as_current(), pytest.raises(gj.InputError, match=r"broken\.parquet"):
        gj.scan(data, out=tmp_path / "out", append=True, **READ)


@pytest.mark.parametrize("on_cluster", [True, False])
def test_a_dask_frame_is_read_where_its_partitions_are(client, panel, expected, on_cluster):
    import dask.dataframe as dd

    frame = dd.from_pandas(prices_of(panel), npartitions=5)
    where = {"scheduler": client.scheduler.address} if on_cluster else {}
    assert_same_tables(gj.scan(frame, causal=True, partition_size=2500, **where, **READ), expected)


def test_a_worker_killed_in_mid_run_loses_nothing(client, panel, tmp_path):
    marker = tmp_path / "killed"

    @gj.measure
    def deadly(returns):
        with suppress(FileExistsError):
            marker.touch(exist_ok=False)
            os.kill(os.getpid(), signal.SIGKILL)
        return returns[:, 0]

    data = write_split(prices_of(panel), tmp_path / "data", "day")
    options = READ | {"causal": True, "partition_size": 2000}
    with client.as_current():
        gj.scan(data, deadly, out=tmp_path / "out", **options)
    assert marker.exists()
    assert_same_tables(gj.load(tmp_path / "out"), gj.scan(data, deadly, **options))


def test_a_scheduler_that_is_not_there_is_named(monkeypatch, panel):
    def unanswered(address, **_):
        raise OSError(f"Timed out trying to connect to {address}")

    monkeypatch.setattr(distributed, "Client", unanswered)
    with pytest.raises(gj.InputError, match=r"no Dask scheduler answers at tcp://127\.0\.0\.1:1"):
        gj.scan(panel, scheduler="tcp://127.0.0.1:1")


@pytest.mark.parametrize(("workers", "started"), [(2, 2), (8, 4)])
def test_several_gpus_get_a_dask_cuda_process_each(workers, started, monkeypatch):
    made = []

    double = types.SimpleNamespace(LocalCUDACluster=lambda **told: nullcontext(made.append(told)))
    monkeypatch.setitem(sys.modules, "dask_cuda", double)
    monkeypatch.setattr(connecting, "_connect", nullcontext)
    with open_runner(workers=workers, gpus=4):
        (options,) = made
    assert (options["n_workers"], options["host"]) == (started, "127.0.0.1")
    assert options["dashboard_address"] is None


def test_several_gpus_without_dask_cuda_say_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "dask_cuda", None)
    with pytest.raises(gj.BackendError, match="dask-cuda"), open_runner(workers=2, gpus=2):
        pass


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(terminal, monkeypatch):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda _: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    with open_runner() as runner:
        assert runner.map(abs, [-1, -2, -3]) == [1, 2, 3]
    assert ("abs" in stream.getvalue()) == terminal
