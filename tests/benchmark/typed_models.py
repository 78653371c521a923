"""Times typed models beside the built-in equation."""

from pathlib import Path

from whole_process import ROOT, WholeProcess

MODELS = ("fisher-kpp", "delayed-death", "resistance", "necrosis")


class TypedModels(WholeProcess):
    def seconds_of_a_solve(self, study: Path, model: str | None, settings: tuple[str, ...]) -> float:
        file = self.folder / "typed.prm"
        file.write_text(f"include {study.resolve()}\n" + (f"include {ROOT}/prm/models/{model}.prm\n" if model else ""))
        summary = self.measure(["run", file], "Sampling/Method=lattice", "Sampling/Relative tolerance=0", *settings, ranks=1).summary
        return float(summary["timing"]["sampling_seconds"] / summary["sampling"]["solves"])

    def compare(self, title: str, study: Path, *settings: str) -> None:
        built_in = self.seconds_of_a_solve(study, None, settings)
        ratios = (f"{model} {self.seconds_of_a_solve(study, model, settings) / built_in:.1f}" for model in MODELS)
        print(f"{title}: built in {1e3 * built_in:.3g} ms a solve; times that, {', '.join(ratios)}", flush=True)

    def time_all(self, brain: Path, brain_settings: tuple[str, ...]) -> None:
        for tolerance in (1e-10, 1e-4):
            self.compare(f"square to {tolerance:g}", ROOT / "prm/square-uniform.prm", "Sampling/Points=32", f"Solver/Tolerance={tolerance}")
            self.compare(f"brain at 2 mm to {tolerance:g}", brain, *brain_settings, "Mesh/Cell size=2", "Time/Scheme=second order",
                         "Sampling/Points=1", f"Solver/Tolerance={tolerance}")
