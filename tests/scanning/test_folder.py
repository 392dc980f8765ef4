import errno
import itertools
import json
import os
import shutil
import signal
import socket
import sys
import warnings
from pathlib import Path

import fsspec
import pandas as pd
import pytest

import gpujump as gj
from gpujump.results import folder, result
from gpujump.results.location import Location
from tests.scanning.universe import (
    DATES,
    READ,
    assert_same_tables,
    files_of,
    make_panel,
    prices_of,
)

EXAMPLE = Path(__file__).parent / "version-1"
CHANGES = {"os.rename", "os.link", "os.remove", "os.rmdir", "os.mkdir"}


@pytest.fixture(params=["exchange", "moves"])
def publishing(request, monkeypatch):
    def no_exchange(*_):
        raise OSError(errno.EINVAL, "not on this file system")

    if request.param == "moves":
        monkeypatch.setattr(folder, "_swap", no_exchange)
    return request.param


@pytest.fixture
def url(request):
    yield (name := f"memory://{request.node.name}")
    Location.parse(name).remove_tree()


def test_pandas_and_load_open_what_was_written(panel, result, tmp_path):
    gj.scan(panel, out=tmp_path / "new" / "out", partition_size=2000)
    out = tmp_path / "new" / "out"
    assert len(list((out / "daily.parquet").iterdir())) > 1
    assert_same_tables(gj.load(out), result)
    for name in ("daily", "jumps", "cojumps"):
        stored = pd.read_parquet(out / f"{name}.parquet")
        pd.testing.assert_frame_equal(stored, getattr(result, name))
    run = json.loads((out / "run.json").read_text())
    assert (run["format_version"], run["version"]) == (2, gj.__version__)
    assert set(files_of(out)) == {*run["files"], "run.json"}
    assert os.listdir(out.parent) == ["out"] and ".gpujump" not in os.listdir(out)


def test_a_new_scan_leaves_nothing_of_the_old_but_the_users_files(panel, publishing, tmp_path):
    gj.scan(panel, "lm", out=tmp_path, partition_size=1000)
    (tmp_path / "report.html").write_text("of the old result")
    gj.scan(panel[:30], out=tmp_path, format="csv")
    (tmp_path / "notes.txt").write_text("mine")
    last = gj.scan(panel[:5], out=tmp_path)
    assert set(files_of(tmp_path)) == {*last.run["files"], "run.json", "notes.txt"}
    assert len(pd.read_parquet(tmp_path / "daily.parquet")) == 5


def test_the_working_folder_can_be_the_result(panel, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gj.scan(panel[:3], out=".")
    assert len(pd.read_parquet("daily.parquet")) == 3


@pytest.mark.parametrize("name", ["thesis.txt", "run.json", "daily.parquet"])
def test_a_folder_that_is_not_ours_is_left_alone(panel, name, tmp_path):
    (tmp_path / name).write_text("{}")
    for out, message in [(tmp_path, "not a gpujump result"), (tmp_path / name, "is a file")]:
        with pytest.raises(gj.InputError, match=message):
            gj.scan(panel, out=out)
    with pytest.raises(gj.InputError, match="not the result of a scan"):
        gj.load(tmp_path)
    assert os.listdir(tmp_path) == [name] and (tmp_path / name).read_text() == "{}"


def test_bad_input_leaves_no_folder(tmp_path):
    with pytest.raises(gj.InputError):
        gj.scan(tmp_path / "absent.csv", out=tmp_path / "out")
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("pattern", ["", "/**/*.parquet", "/*"])
def test_a_result_among_the_prices_is_not_read_as_prices(panel, pattern, tmp_path, url):
    for root in (str(tmp_path), url):
        prices_of(panel[:2]).to_parquet(f"{root}/prices.parquet")
        for out in (f"{root}/out", f"{root}/other"):
            assert len(gj.scan(root + pattern, out=out, **READ).daily) == 2


@pytest.mark.parametrize("opener", [gj.scan, gj.read, gj.Panel.load, gj.load])
def test_an_unknown_protocol_is_bad_input(opener):
    with pytest.raises(gj.InputError, match="nowhere"):
        opener("nowhere://bucket/prices.parquet")


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format_version": 3}, "version 3, newer"), ({"files": ["../thesis.txt"]}, "damaged")],
)
def test_a_newer_or_damaged_result_is_neither_read_nor_replaced(panel, change, message, tmp_path):
    out = shutil.copytree(EXAMPLE, tmp_path / "out")
    (out / "run.json").write_text(json.dumps(json.loads((out / "run.json").read_text()) | change))
    for action in (lambda: gj.load(out), lambda: gj.scan(panel, out=out)):
        with pytest.raises(gj.InputError, match=message):
            action()


def test_a_large_result_notices_that_it_was_replaced(panel, tmp_path, monkeypatch):
    monkeypatch.setattr(result, "_FEW_ROWS", 0)
    first = gj.scan(panel[:12], out=tmp_path)
    gj.scan(make_panel(assets=1, days=13), out=tmp_path, append=True)
    assert len(first.daily) == 12
    gj.scan(panel, out=tmp_path)
    with pytest.raises(gj.InputError, match="load it again"):
        len(first.jumps)


@pytest.mark.parametrize("system_locks", [True, False])
def test_a_second_writer_is_refused(panel, system_locks, tmp_path, url, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "no locks available")

    if not system_locks:
        monkeypatch.setattr("fcntl.flock", no_locks)
    for out in (tmp_path, url):
        with folder.drafting(Location.parse(out)):
            for _ in range(2):  # a refused writer must not take the lock away
                with pytest.raises(gj.InputError, match="another scan is writing"):
                    gj.scan(panel, out=out)
        assert len(gj.scan(panel[:1], out=out).daily) == 1


def test_a_url_holds_a_result_and_a_dead_writers_lock_is_taken_over(panel, url):
    gj.scan(panel.select(end=DATES[5]), out=url, causal=True, partition_size=1000)
    with fsspec.open(f"{url}/.gpujump/lock", "w") as lock:
        lock.write(f"{socket.gethostname()} {2**30}")
    gj.scan(panel, out=url, causal=True, append=True)
    assert_same_tables(gj.load(url), gj.scan(panel, causal=True))
    assert len(pd.read_parquet(f"{url}/daily.parquet")) == len(panel)


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "disk full"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_previous_result(error, tmp_path, monkeypatch):
    small = make_panel(assets=1, days=3)
    gj.scan(small[:2], "rv", out=tmp_path)
    before, make_file = files_of(tmp_path), Location.open

    for step in itertools.count():
        writes = itertools.count()

        def failing(self, mode="rb", step=step, writes=writes):
            if mode == "wb" and next(writes) >= step:
                raise error
            return make_file(self, mode)

        monkeypatch.setattr(Location, "open", failing)
        try:
            finished = gj.scan(small, "rv", out=tmp_path, append=True)
            break
        except type(error):
            assert files_of(tmp_path) == before and ".gpujump" not in os.listdir(tmp_path)
    assert step > 5 and len(finished.daily) == 3


def killed_at(step, action):
    """Whether a child that runs `action` was killed, at that change to the disk in publishing."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if child:
        status = os.waitpid(child, 0)[1]
        assert status == 0 or os.WIFSIGNALED(status)
        return status != 0
    changes, publish = itertools.count(), folder.Draft.publish

    def kill(event, arguments):
        no_change = event == "os.mkdir" and os.path.isdir(arguments[0])
        if event in CHANGES and not no_change and next(changes) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    folder.Draft.publish = lambda *arguments: (sys.addaudithook(kill), publish(*arguments))
    try:
        action()
        os._exit(0)
    finally:
        os._exit(1)


@pytest.mark.processes
@pytest.mark.skipif(sys.platform != "linux", reason="forks a process that has threads")
@pytest.mark.parametrize(
    ("publishing", "mode"),
    [
        ("exchange", "revise"),
        ("moves", "revise"),
        pytest.param("exchange", "append", marks=pytest.mark.slow),
        pytest.param("moves", "replace", marks=pytest.mark.slow),
        pytest.param("exchange", "first", marks=pytest.mark.slow),
        pytest.param("exchange", "replace", marks=pytest.mark.slow),
        pytest.param("moves", "first", marks=pytest.mark.slow),
        pytest.param("moves", "append", marks=pytest.mark.slow),
    ],
    indirect=["publishing"],
)
def test_a_kill_at_any_step_leaves_a_whole_result_and_a_rerun_finishes(mode, publishing, tmp_path):
    small, start, out = make_panel(assets=2, days=2), tmp_path / "start", tmp_path / "work" / "out"
    start.mkdir()
    options = {"methods": "rv", "causal": mode == "revise"}
    if mode != "first":
        earlier = make_panel(assets=2, days=2, seed=int(mode == "revise"))
        gj.scan(earlier.select(end=DATES[0]), out=start, **options)

    def action():
        return gj.scan(small, out=out, append=mode in ("append", "revise"), **options)

    def sizes(read):
        try:
            return len(read("daily")), len(read("jumps"))
        except (FileNotFoundError, gj.InputError):
            return None

    old, new, seen = None if mode == "first" else (2, 1), (4, 2), set()
    for step in itertools.count():
        shutil.rmtree(out.parent, ignore_errors=True)
        shutil.copytree(start, out)
        if not killed_at(step, action):
            break
        seen.add(state := sizes(lambda name: getattr(gj.load(out), name)))
        if publishing == "exchange":
            assert sizes(lambda name: pd.read_parquet(out / f"{name}.parquet")) == state
        listed = action().run["files"]
        assert set(files_of(out)) == {*listed, "run.json"}
        assert sizes(lambda name: pd.read_parquet(out / f"{name}.parquet")) == new
        assert os.listdir(out.parent) == ["out"]
    assert seen == {old, new}
