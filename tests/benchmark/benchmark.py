"""Times both engines beside FEniCS, after checking that all three give one answer."""

import argparse
import http.client
import json
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from growth import Growth
from patients import FREE_SPACE, Patients
from typed_models import TypedModels

HERE = Path(__file__).resolve().parent
SQUARE = HERE.parents[1] / "prm/square-uniform.prm"
SLICE = HERE.parents[1] / "prm/slice-lognormal.prm"
PATIENT = HERE.parents[1] / "prm/patient.prm"
PHASES = ("fields", "stepping", "statistics")


class Benchmark:
    def __init__(self, program: Path, folder: Path) -> None:
        self.program, self.folder = program, folder
        self.fenics_seconds = math.nan

    def call(self, *words: object, settings: tuple[str, ...] = (), ranks: int = 1) -> Any:
        settings = (f"Karhunen-Loeve/Cache directory={self.folder}/cache", *settings)
        subprocess.run(["mpirun", "-n", str(ranks), self.program, *map(str, words), "--quiet",
                        "--overwrite", "--output", self.folder / "out",
                        *(word for setting in settings for word in ("--set", setting))], check=True)
        return json.loads((self.folder / "out/summary.json").read_text())

    def check_agreement(self) -> None:
        y = self.folder / "y.txt"
        y.write_text("\n".join(repr(math.sin(j) / 2) for j in range(1, 257)))
        printed = subprocess.check_output([sys.executable, HERE / "fenics_solver.py", y], text=True)
        fenics = json.loads(printed.splitlines()[-1])
        self.fenics_seconds = fenics["seconds"]
        print(f"FEniCS: {fenics['value']:.9f} in {fenics['seconds']:.2f} s, {fenics['megabytes']:.0f} MB")
        for engine in ("ensemble", "distributed"):
            summary = self.call("solve", SQUARE, "--y", y, settings=(f"Solver/Engine={engine}",))
            value = summary["qoi"]["total_cellularity"]["value"]
            print(f"{engine}: {value:.9f}")
            if abs(value / fenics["value"] - 1) > 1e-8:
                sys.exit("The answers differ by more than 1e-8.")

    def row(self, title: str, file: Path, points: int, *settings: str, ranks: int = 1) -> Any:
        summary = self.call("run", file, settings=(f"Sampling/Points={points}", *settings), ranks=ranks)
        timing = summary["timing"]
        seconds = timing["sampling_seconds"] / summary["sampling"]["solves"]
        shares = "".join(f"{timing[f'{p}_seconds'] / timing['sampling_seconds']:>11.0%}" for p in PHASES)
        print(f"{title:<36}{1e3 * seconds:>9.2f}{self.fenics_seconds / seconds:>10.0f}"
              f"{timing['setup_seconds']:>9.1f}{shares}{summary['memory']['largest_rank_megabytes']:>7.0f}",
              flush=True)
        return summary

    def time_studies(self) -> None:
        print(f"\n{'':<36}{'ms/solve':>9}{'x FEniCS':>10}{'set-up s':>9}"
              + "".join(f"{phase:>11}" for phase in PHASES) + f"{'MB':>7}")
        for name, file in (("square", SQUARE), ("slice", SLICE)):
            best = self.row(name, file, 256)["solver"]["instruction_set"]
            self.row(f"{name}, two ranks", file, 512, ranks=2)
            if best == "AVX-512":
                self.row(f"{name}, AVX2", file, 128, "Solver/Instruction set=avx2")
        self.row("square, no daily forecast", SQUARE, 256, "Time/Forecast times=7")
        self.row("square, second order", SQUARE, 128, "Time/Scheme=second order")
        self.row("square, distributed", SQUARE, 2, "Solver/Engine=distributed")

    def gradient_to_solve(self, file: Path) -> float:
        """The pilot of an adapted study solves eight packs of gradients; the study has as many packs."""
        timing = self.call("run", file, settings=("Sampling/Method=adapted", "Sampling/Points=4"))["timing"]
        seconds = re.findall(r"64 gradients in (\S+) s", (self.folder / "out/oncoqmc.log").read_text())[0]
        return float(seconds) / float(timing["fields_seconds"] + timing["stepping_seconds"])

    def time_gradients(self) -> None:
        hemisphere = HERE.parents[1] / "prm/hemisphere-stupp.prm"
        for name, file in (("slice", SLICE), ("hemisphere", hemisphere), ("patient, with a dose map", PATIENT)):
            least, _, median, _, most = sorted(self.gradient_to_solve(file) for _ in range(5))
            print(f"{name}: a pack's gradient takes {median:.1f} times its solve ({least:.1f} to {most:.1f})", flush=True)

    def time_server(self) -> None:
        summary = self.call("run", SQUARE, settings=("Sampling/Points=128",))
        with subprocess.Popen([self.program, "serve", SQUARE, "--quiet", "--port", "0"], stdout=subprocess.PIPE, text=True) as server:
            assert server.stdout
            port = int(server.stdout.readline().split(":")[-1])

            def client(number: int) -> None:
                connection = http.client.HTTPConnection("127.0.0.1", port)
                body = json.dumps({"name": "forward", "input": [[math.sin(number + j * j) / 2 for j in range(256)]]})
                for _ in range(128):
                    connection.request("POST", "/Evaluate", body, {"Content-Type": "application/json"})
                    assert "output" in json.load(connection.getresponse())

            start = time.perf_counter()
            list(ThreadPoolExecutor(16).map(client, range(16)))
            print(f"server with 16 clients: {2048 / (time.perf_counter() - start):.0f} solves/s; "
                  f"run on one core: {2048 / summary['timing']['sampling_seconds']:.0f}", flush=True)
            server.terminate()

    def time_large_boxes(self) -> None:
        cube = ("Mesh/Box size=100,100,100", "Initial condition/Center=50,50,50")
        for n in (26, 58):
            summary = self.row(f"cube, {(n + 1)**3} vertices", SQUARE, 16, *cube, f"Mesh/Box cells={n},{n},{n}")
            work = summary["sampling"]["solves"] * summary["solver"]["steps"] * (n + 1) ** 3
            print(f"  {1e9 * summary['timing']['sampling_seconds'] / work:.2f} ns for each vertex and step")
        for cells in ("hypercube", "simplex"):
            for ranks in (1, 2):
                summary = self.call("solve", SQUARE, ranks=ranks, settings=(
                    *cube, "Mesh/Box cells=100,100,100", f"Mesh/Cell type={cells}", "Solver/Engine=distributed",
                    f"Solver/Ranks per sample={ranks}", "Diffusion/Model=deterministic",
                    "Proliferation/Model=deterministic"))
                print(f"a million vertices, {cells}, {ranks} rank(s): set-up "
                      f"{summary['timing']['setup_seconds']:.0f} s, solve {summary['timing']['solve_seconds']:.0f} s, "
                      f"{summary['memory']['largest_rank_megabytes']:.0f} MB on the largest rank", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the oncoqmc program")
    parser.add_argument("--large", action="store_true", help="also run 3D boxes and 1 mm cells: a quarter of an hour, and 5 GB")
    parser.add_argument("--brain", type=Path, default=PATIENT, help="a study with lognormal fields on a label image")
    parser.add_argument("--patients", type=Path, help="a folder with upenn/ and proteas/, as doc/real-patients.md describes them")
    parser.add_argument("--before", type=lambda name: Path(name).resolve(),
                        help="a built checkout of an earlier release, which takes turns with this one on whole studies")
    arguments = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", OMPI_ALLOW_RUN_AS_ROOT="1",
                      OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1", OMPI_MCA_rmaps_base_oversubscribe="1")
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(arguments.program.resolve(), Path(folder))
        benchmark.check_agreement()
        benchmark.time_studies()
        benchmark.time_gradients()
        benchmark.time_server()
        Patients(benchmark.program, Path(folder)).time_all(arguments.brain, arguments.large, arguments.patients, arguments.before)
        TypedModels(benchmark.program, Path(folder)).time_all(arguments.brain, FREE_SPACE)
        Growth(benchmark.program, Path(folder)).time_all()
        if arguments.large:
            benchmark.time_large_boxes()


if __name__ == "__main__":
    main()
