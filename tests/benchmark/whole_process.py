"""Runs the program as a user would, and measures the whole process."""

import contextlib
import json
import re
import shutil
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
SECONDS_BETWEEN_LOOKS = 0.25  # A look at the memory takes some of the time that is measured.


@dataclass
class Measured:
    summary: Any
    seconds: float
    gigabytes: float  # The peak of all ranks together, with shared pages counted once.


def gigabytes_of_children(parent: int) -> float:
    kilobytes = 0
    for child in Path(f"/proc/{parent}/task/{parent}/children").read_text().split():
        try:
            kilobytes += sum(map(int, re.findall(r"^Pss: +(\d+)", Path(f"/proc/{child}/smaps_rollup").read_text(), re.MULTILINE)))
        except OSError:  # It has just ended.
            pass
    return kilobytes / 1e6


class WholeProcess:
    def __init__(self, program: Path, folder: Path) -> None:
        self.program, self.folder, self.output = program, folder, folder / "out"

    def measure(self, words: list[object], *settings: str, ranks: int = 2) -> Measured:
        shutil.rmtree(self.output, ignore_errors=True)
        options = [word for setting in ("Karhunen-Loeve/Cache directory=none", *settings) for word in ("--set", setting)]
        start, peak = time.perf_counter(), 0.0
        with subprocess.Popen(["mpirun", "-n", str(ranks), self.program, *map(str, words), "--quiet", "--output", self.output, *options]) as process:
            while process.poll() is None:
                peak = max(peak, gigabytes_of_children(process.pid))
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(SECONDS_BETWEEN_LOOKS)
        if process.returncode != 0:
            raise SystemExit(f"{words} has failed.")
        seconds = time.perf_counter() - start
        return Measured(json.loads((self.output / "summary.json").read_text()), seconds, peak)
