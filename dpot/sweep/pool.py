"""Trials on this machine's cores."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from multiprocessing.connection import Connection

from dpot.sweep.design import Design
from dpot.sweep.trial import Trial, run_trial
from otnode.model.errors import RunError


def on_cores(
    design: Design, wanted: list[tuple[float, int]], jobs: int | None
) -> Generator[Trial, None, None]:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core already has its own trial
    context = multiprocessing.get_context("spawn")
    leash, hand = context.Pipe(duplex=False)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = ProcessPoolExecutor(jobs or cores, context, _end_with, (leash,))
    with pool, leash, hand:
        try:
            # Workers start here and inherit the mask, so that Ctrl-C reaches only this process.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            try:
                futures = [
                    pool.submit(run_trial, design.cases[value], value, seed)
                    for value, seed in wanted
                ]
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            for future in as_completed(futures):
                yield future.result()
        except BrokenExecutor:
            raise RunError("a worker was killed. If memory ran out, try fewer --jobs") from None


def _end_with(leash: Connection) -> None:
    """The pipe closes when the sweep ends, however it does, and that cuts a trial short."""

    def watch() -> None:
        leash.poll(None)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
