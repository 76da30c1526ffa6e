"""Trials on a Ray cluster that has been joined."""

from collections.abc import Generator

import ray

from dpot.sweep.design import Design
from dpot.sweep.trial import Trial, run_trial
from otnode.model.errors import InputError, RunError


def on_cluster(design: Design, wanted: list[tuple[float, int]]) -> Generator[Trial, None, None]:
    if ray.cluster_resources().get("CPU", 0) < 1:
        raise InputError("no host of the Ray cluster offers a CPU")
    # Ray runs a lost trial again. That is safe here: it is seeded, and claims no privacy.
    task = ray.remote(scheduling_strategy="SPREAD")(run_trial)
    cases = {value: ray.put(case) for value, case in design.cases.items()}
    pending = [task.remote(cases[value], value, seed) for value, seed in wanted]
    try:
        while pending:
            (ended,), pending = ray.wait(pending)
            yield ray.get(ended)
    except ray.exceptions.RayError as error:  # its text could quote a private value
        kind = type(getattr(error, "cause", None) or error).__name__
        raise RunError(
            f"a trial failed on the cluster: {kind}. Is the same dpot installed on every host?"
        ) from None
    finally:
        for trial in pending:
            ray.cancel(trial)
