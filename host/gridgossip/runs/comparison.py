"""Simulates every method on every topology, at every loss and seed, on all cores."""

import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from itertools import product
from math import isfinite
from os import PathLike
from typing import Any

from gridgossip.errors import GridGossipError, InputError, Problem
from gridgossip.model.comparison import Trial
from gridgossip.model.options import PARAMETERS, Options, checked
from gridgossip.model.scenario import Scenario, Topology
from gridgossip.model.settings import Method, Settings, count_of, method_named
from gridgossip.model.user_file import UserFile
from gridgossip.runs.history import History
from gridgossip.runs.judge import Judge, execution_notes, option_notes
from gridgossip.runs.simulation import Faults, Simulation
from gridgossip.tuning.topology import build_graph

AS_FILED = "file"
TOPOLOGIES = ("auto", "ring", "two_way_ring", "complete", AS_FILED)
# Each core has a run of its own, so the threads of NumPy's libraries would only be in the way.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True, eq=False)
class _Job:
    blank: Trial
    scenario: Scenario
    settings: Settings
    faults: Faults


class Sweep:
    """Refuses bad input at once. What is wrong with only some of the runs becomes their row."""

    def __init__(
        self,
        scenario: Scenario,
        methods: Sequence[str | PathLike[str]],
        topologies: Sequence[str],
        losses: Sequence[float],
        seeds: int,
        options: Options,
        settings: Settings,
        faults: Faults,
    ) -> None:
        """`settings` and `faults` are what all the runs share."""
        named = _labelled([method_named(each) for each in methods] or [scenario.method])
        shares = _shares_of(checked(options, None), list(named.values()))
        by_method = {
            label: replace(settings, method=method, options=share)
            for (label, method), share in zip(named.items(), shares, strict=True)
        }
        fleets = {name: _on(scenario, name) for name in topologies or [AS_FILED]}
        for loss in losses:
            replace(faults, loss=loss).check(scenario)
        ruling = Judge().rule_on(scenario)
        if ruling.infeasible:
            raise ruling.infeasible
        self.notes = [*scenario.notes, *filter(None, [ruling.failure])]
        for each in by_method.values():
            self.notes += execution_notes(scenario, each.method) + option_notes(each)
        self.conditions = _conditions(any(losses), options, faults)
        self._jobs = [
            _Job(
                Trial(method, topology, loss, seed),
                fleets[topology],
                by_method[method],
                replace(faults, loss=loss),
            )
            for method, topology, loss, seed in product(
                by_method,
                fleets,
                dict.fromkeys(map(float, losses or [0])),
                range(count_of("seeds", seeds)),
            )
        ]

    def run(self, processes: int | None, progress: bool) -> list[Trial]:
        """In the order of methods, topologies, losses and seeds, however they finish."""
        from loky import cpu_count
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        jobs = self._jobs
        count = min(cpu_count() if processes is None else count_of("jobs", processes), len(jobs))
        finished = _in_processes(jobs, count) if count > 1 else ((job, _run(job)) for job in jobs)
        console = Console(stderr=True)
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        is_shown = progress and (console.is_terminal or console.is_jupyter)
        with Progress(*columns, console=console, transient=True, disable=not is_shown) as bar:
            trials = dict(bar.track(finished, len(jobs), description="runs"))
        return [trials[job] for job in jobs]


def _conditions(is_lossy: bool, options: Options, faults: Faults) -> str:
    """What a reader of the figures must be told."""
    said = []
    if is_lossy and faults.no_repeats:
        said.append("A lost message stays lost, and the one before it is used again.")
    elif is_lossy:
        said.append("Boards repeat lost messages, so a method sees far less loss than is stated.")
    if faults.bits is not None:
        said.append(f"Gossip has {faults.bits} bits of mantissa.")
    if options:
        said.append(f"With {', '.join(f'{key}={value}' for key, value in options.items())}.")
    return " ".join(said)


def _labelled(methods: Sequence[Method]) -> dict[str, Method]:
    """Files of the same name go by their paths."""
    methods = list(dict.fromkeys(methods))
    names = [str(method) for method in methods]
    return {
        str(method.path) if isinstance(method, UserFile) and names.count(name) > 1 else name: method
        for name, method in zip(names, methods, strict=True)
    }


def _shares_of(options: Options, methods: Sequence[Method]) -> list[Options]:
    """A built-in method gets the options that it knows, and a user's own gets them all."""
    known = [options if isinstance(each, UserFile) else PARAMETERS[each] for each in methods]
    for key in options:
        if not any(key in each for each in known):
            fix = f"set one of {', '.join(dict.fromkeys(key for each in known for key in each))}"
            raise InputError(Problem(f"none of the methods has a parameter {key!r}", fix))
    return [{key: value for key, value in options.items() if key in each} for each in known]


def _on(scenario: Scenario, topology: Any) -> Scenario:
    if topology not in TOPOLOGIES:
        fix = f"use one of {', '.join(TOPOLOGIES)}"
        raise InputError(Problem(f"there is no topology {topology!r}", fix))
    if topology != AS_FILED:
        return replace(scenario, topology=Topology(topology))
    build_graph(scenario)
    return scenario


def _in_processes(jobs: Sequence[_Job], count: int) -> Iterator[tuple[_Job, Trial]]:
    """A process that dies takes the others with it. Then only running alone shows whose it was."""
    from loky import ProcessPoolExecutor

    waiting = list(jobs)
    suspects = 0
    while waiting:
        batch = waiting[:1] if suspects else waiting
        pool = ProcessPoolExecutor(min(count, len(batch)), env=_ONE_THREAD)
        try:
            futures = {pool.submit(_run, job): job for job in batch}
            for future in as_completed(futures):
                trial = future.result()
                waiting.remove(futures[future])
                yield futures[future], trial
            suspects = max(suspects - 1, 0)
        except BrokenExecutor:
            if suspects:
                job = waiting.pop(0)
                yield job, replace(job.blank, failure="its process died")
            suspects = 0 if suspects else count
        finally:
            pool.shutdown(kill_workers=True)


def _run(job: _Job) -> Trial:
    try:
        with redirect_stdout(sys.stderr):  # a method's `print` must not end up in the CSV
            return _simulate(job)
    except InputError as error:
        failure = "; ".join(str(problem).partition("\n")[0] for problem in error.problems)
    except GridGossipError as error:
        failure = str(error)
    except (Exception, SystemExit) as error:
        failure = f"{type(error).__name__}: {error}"
    return replace(job.blank, failure=failure)


def _simulate(job: _Job) -> Trial:
    simulation = Simulation(job.scenario, job.settings, job.faults, job.blank.seed)
    history = History(simulation.traffic)
    simulation.recorder.on_sample = history.add
    end = simulation.run()
    messages, size = simulation.traffic()
    error = None
    if end.figures and end.optimum is not None and isfinite(end.figures.error(end.optimum)):
        error = float(end.figures.error(end.optimum))
    return replace(
        job.blank,
        converged=bool(end.converged),
        rounds=end.round,
        messages=messages,
        bytes=size,
        error=error,
        failure=simulation.stop_rule.why_not or None,
        history=history.columns(),
    )
