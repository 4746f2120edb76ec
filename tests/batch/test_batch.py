"""Real captures, on real processes and a real Dask cluster."""

import multiprocessing
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from posewright.batch import cluster
from posewright.batch.local import run_locally
from posewright.batch.plan import plan
from posewright.batch.report import BatchProgress
from posewright.cli import main
from posewright.motion.clip_file import load_clip
from posewright.options import CaptureOptions

WALK = Path(__file__).parents[1] / "data/walk_turn.mp4"
QUICK = ["--quality", "fast", "--hands", "relaxed", "--no-face", "--end", "0.5"]


@pytest.fixture
def footage(tmp_path):
    (tmp_path / "in").mkdir()
    for name in ("b.mp4", "c 踊り.mp4", "d.mp4"):
        shutil.copy(WALK, tmp_path / "in" / name)
    return tmp_path / "in"


def rows(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_it_carries_on_past_faults_and_skips_what_is_finished(footage, tmp_path, capsys):
    (footage / "a.mp4").write_text("no video")
    command = ["batch", str(footage), "-o", str(tmp_path / "out"), "-j", "2", *QUICK]
    assert main(command) == 1
    out, err = capsys.readouterr()
    assert {"a.mp4 failed", "b.mp4 done b.npz 0.5 s 100% 0% 0%", "3 done, 1 failed"} <= set(rows(out))
    assert len(err.splitlines()) == 1
    assert "a.mp4: it is not a video" in err
    assert len(load_clip(tmp_path / "out/c 踊り.npz")) == 15

    written = (tmp_path / "out/b.npz").stat().st_mtime_ns
    shutil.copy(WALK, footage / "a.mp4")
    assert main(command) == 0
    assert {"b.mp4 skipped b.npz 0.5 s 100% 0% 0%", "1 done, 3 skipped"} <= set(rows(capsys.readouterr().out))
    assert (tmp_path / "out/b.npz").stat().st_mtime_ns == written
    assert not multiprocessing.active_children()


def test_a_killed_process_costs_only_its_own_job(footage):
    jobs = plan([footage], CaptureOptions(quality="fast", hands="relaxed", face=False, end=0.5))[:2]

    def kill_the_first(job, share):
        if job == jobs[0] and share == 0:
            multiprocessing.active_children()[0].kill()

    results = dict(run_locally(jobs, kill_the_first, 1))
    assert "crashed or was killed" in results[jobs[0]].fault
    assert len(results[jobs[1]].clips[0]) == 15


def test_an_unusable_output_folder_is_refused_before_any_work(footage, capsys):
    assert main(["batch", str(footage), "-o", str(footage / "b.mp4/out")]) == 1
    out, err = capsys.readouterr()
    assert "Cannot write" in err
    assert not out


@pytest.fixture
def scheduler():
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=0, **loopback) as local, local.get_client() as client:
        yield client


def test_a_cluster_finishes_though_a_worker_is_killed_mid_run(footage, tmp_path, scheduler, monkeypatch, capsys):
    address = scheduler.scheduler.address
    flags = ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard", "--no-nanny", "--nthreads=1"]
    workers = {
        name: subprocess.Popen([sys.executable, "-m", "dask", "worker", address, f"--name={name}", *flags])
        for name in ("one", "two")
    }
    starts, advance = [], BatchProgress.advance

    def kill_at_the_first_start(self, job, share):
        if share == 0:
            starts.append(job)
            if len(starts) == 1:
                names = {at: each["name"] for at, each in scheduler.scheduler_info()["workers"].items()}
                running = scheduler.run(lambda dask_worker: [task.key for task in dask_worker.state.executing])
                number = sorted(footage.iterdir()).index(job.source)
                (at,) = [at for at, keys in running.items() if any(key.endswith(f"-{number}") for key in keys)]
                workers[names[at]].kill()
        advance(self, job, share)

    monkeypatch.setattr(BatchProgress, "advance", kill_at_the_first_start)
    try:
        scheduler.wait_for_workers(2, timeout=120)
        status = main(["batch", str(footage), "-o", str(tmp_path / "out"), "--scheduler", address, *QUICK[:-1], "2"])
    finally:
        for worker in workers.values():
            worker.kill()
            worker.wait()
    assert status == 0
    assert "3 done" in rows(capsys.readouterr().out)
    assert starts.count(starts[0]) == 2
    assert [len(load_clip(path)) for path in (tmp_path / "out").glob("*.npz")] == [60] * 3


def test_a_cluster_without_workers_or_lost(footage, tmp_path, scheduler, monkeypatch, capsys):
    command = ["batch", str(footage), "-o", str(tmp_path / "out"), "--scheduler", scheduler.scheduler.address]
    monkeypatch.setattr(cluster, "_NO_WORKER_SECONDS", 1)
    assert main(command) == 1
    assert "has no workers" in capsys.readouterr().err

    monkeypatch.setattr(cluster, "_has_workers", lambda *_: scheduler.cluster.close() or True)
    assert main(command) == 1
    out, err = capsys.readouterr()
    assert "Lost the scheduler" in err
    assert "3 waiting" in rows(out)


def test_a_scheduler_that_does_not_answer(footage, tmp_path, monkeypatch, capsys):
    pytest.importorskip("distributed", reason="needs the cluster extra")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert main(["batch", str(footage), "-o", str(tmp_path / "out"), "--scheduler", address]) == 1
    assert "Cannot reach a Dask scheduler" in capsys.readouterr().err
