"""Times a command, and shows it beside another."""

import json
import statistics
import subprocess
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | Path]


@dataclass
class Sample:
    seconds: float
    peak_bytes: float
    output: str


Workload = Callable[[], Sample]


def measure(command: Command) -> Sample:
    # A child's peak memory starts from its parent's, so GNU time, which is small, stands between.
    started = time.perf_counter()
    done = subprocess.run(["time", "--format=%M", *command], capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - started
    if done.returncode != 0:
        raise RuntimeError(done.stderr)
    return Sample(seconds, 1024 * int(done.stderr.split()[-1]), done.stdout)


def only_stages(sample: Sample, prefix: str) -> Sample:
    stages = json.loads(sample.output)["stages"]
    seconds = sum(stage["seconds"] for stage in stages if stage["name"].startswith(prefix))
    return Sample(seconds, sample.peak_bytes, sample.output)


def median(samples: Iterable[Sample]) -> Sample:
    ordered = sorted(samples, key=lambda sample: sample.seconds)
    return ordered[len(ordered) // 2]


def show(name: str, sample: Sample, remark: str) -> None:
    print(f"{name:46} {sample.seconds:8.3f} s {sample.peak_bytes / 1e6:7.0f} MB  {remark}", flush=True)


def show_stages(sample: Sample) -> None:
    result = json.loads(sample.output)
    stages = (f"{stage['name']} {stage['seconds']:.3f}" for stage in result["stages"] if stage["seconds"])
    print(f"    {result['selected'] + result['rejected']} sites: {', '.join(stages)}")


def compare(name: str, take: Workload, base: Workload, unit: str, runs: int, scale: float = 1) -> Sample:
    """Runs the two in turn, since a machine's speed drifts, and shows the median and range of their ratio."""
    pairs = [(base(), take()) for _ in range(runs)]
    ratios = [scale * taken.seconds / before.seconds for before, taken in pairs]
    sample = median(taken for _, taken in pairs)
    show(name, sample, f"{statistics.median(ratios):.2f} x {unit} ({min(ratios):.2f} to {max(ratios):.2f})")
    return sample
