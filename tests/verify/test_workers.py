import os
import signal
import time

from derive.verify.workers import Stopped, run_all


def job(kind):
    if kind == "hang":
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        time.sleep(600)
    if kind == "die":
        os._exit(1)
    yield kind, os.getpid()
    if kind == "linger":
        time.sleep(600)


def run(kinds, seconds=60):
    return run_all(job, [(kind,) for kind in kinds], seconds, lambda: None)


def test_results_keep_their_order_and_workers_are_reused():
    results = run(range(200))
    assert [kind for kind, _ in results] == list(range(200))
    assert len({pid for _, pid in results}) <= os.cpu_count()


def test_a_stopped_job_costs_only_itself():
    results = run(["first", "hang", "die", "linger", "last"], seconds=1)
    assert results[1:3] == [Stopped(timed_out=True), Stopped(timed_out=False)]
    assert [results[at][0] for at in (0, 3, 4)] == ["first", "linger", "last"]
    assert not os.path.exists(f"/proc/{results[3][1]}")
