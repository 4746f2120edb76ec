"""posewright batch VIDEO... -o DIR"""

import argparse
from contextlib import closing
from pathlib import Path

from posewright.batch.cluster import run_on_cluster
from posewright.batch.ledger import Ledger
from posewright.batch.local import default_processes, run_locally
from posewright.batch.plan import Job, plan
from posewright.batch.report import BatchProgress, Outcome, table
from posewright.batch.work import Result
from posewright.cli.capture_options import add_capture_options, options_from
from posewright.errors import PosewrightError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", type=Path, nargs="+", metavar="VIDEO", help="files, and folders to search")
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder for the clips")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("-j", "--jobs", type=int, metavar="N", help=f"captures at once; default: {default_processes()}")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, such as tcp://farm:8786")
    add("--force", action="store_true", help="capture again what is already finished")
    add_capture_options(parser)
    add("--depth", metavar="DIR", help="depth pictures, relative to each video's folder; {name} is the video's name")
    add("--camera", metavar="JSON", help="the lens's figures, found in the same way")


def run(arguments: argparse.Namespace) -> None:
    if arguments.jobs is not None and not 1 <= arguments.jobs <= 60:  # Windows waits on 63 pipes at most
        raise PosewrightError(f"jobs is {arguments.jobs}; give a number from 1 to 60")
    jobs = plan(arguments.inputs, options_from(arguments))
    ledger = Ledger(arguments.output, jobs)
    outcomes = {}
    for job in jobs:
        record = None if arguments.force else ledger.finished(job)
        outcomes[job] = Outcome("skipped" if record else "waiting", record)
    waiting = [job for job in jobs if outcomes[job].status == "waiting"]
    progress = BatchProgress(len(waiting))
    if arguments.scheduler and waiting:
        results = run_on_cluster(waiting, progress.advance, arguments.scheduler)
    else:
        results = run_locally(waiting, progress.advance, arguments.jobs or default_processes())
    try:
        with closing(results):
            for job, result in results:
                outcomes[job] = _keep(ledger, job, result)
                progress.finish(job, outcomes[job])
    finally:
        progress.clear()
        print(f"\n{table(outcomes)}", flush=True)
    if faults := [outcome.fault for outcome in outcomes.values() if outcome.fault]:
        raise PosewrightError(f"{len(faults)} of {len(jobs)} failed; the first: {faults[0]}")


def _keep(ledger: Ledger, job: Job, result: Result) -> Outcome:
    if result.fault:
        return Outcome("failed", fault=result.fault)
    try:
        return Outcome("done", ledger.save(job, result))
    except PosewrightError as error:
        return Outcome("failed", fault=str(error))
