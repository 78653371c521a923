"""Typed models in the program: their outputs, maps, scans of species, and failures."""

import unittest

import meshio
import nibabel
import numpy as np
from support import ROOT, SLAB, SQUARE, ProgramTest, read_csv

TOTAL = "total_cellularity"
SHORT = [*SLAB, "Time/Time step=2", "Sampling/Points=8"]


class Equations(ProgramTest):
    def study(self, model):
        return self.write(f"{model}.prm", f"include {SQUARE}\ninclude {ROOT}/prm/models/{model}.prm\n")

    def image(self, name, values):
        """Its voxels lie on the slab's vertices."""
        nibabel.save(nibabel.Nifti1Image(np.asarray(values, "float32").reshape(31, 25, 1), np.diag([2, 2, 2, 1])), self.folder / name)
        return self.folder / name

    def last_state(self, folder):
        mesh = meshio.read(max(folder.glob("solution-*.vtu")))
        order = np.lexsort(mesh.points.round(3).T[1::-1])
        return {name: values.ravel()[order] for name, values in mesh.point_data.items()}

    def test_the_cookbook_gives_no_warning(self):
        for model in (ROOT / "prm/models").glob("*.prm"):
            study = self.write("study.prm", f"include {ROOT}/prm/choice/ball.prm\ninclude {model}\n")
            self.assertEqual(self.results("solve", study)[0]["warnings"], [], model)

    def test_species_add_up_to_the_tumour(self):
        grid = self.image("grid.nii", np.zeros((31, 25)))
        for method in ("lattice", "multilevel"):
            summary, folder = self.results("run", self.study("delayed-death"), settings=[
                *SHORT, f"Sampling/Method={method}", f"Quantities of interest/Reference image={grid}"])
            species = summary["species"]
            for time, row in enumerate(summary["forecast"][TOTAL]):
                self.assertAlmostEqual(sum(own["forecast"][time]["mean"] for own in species.values()) / row["mean"], 1, places=8)
            self.assertEqual(species["doomed"]["forecast"][0]["mean"], 0)
            maps = {name: nibabel.load(folder / f"{name}.nii.gz").get_fdata() for name in ("mean", "mean_of_viable", "mean_of_doomed")}
            np.testing.assert_allclose(maps["mean_of_viable"] + maps["mean_of_doomed"], maps["mean"], atol=1e-5 if method == "lattice" else 0.02)
            self.assertAlmostEqual(4 * maps["mean_of_doomed"].sum() / species["doomed"]["mean"], 1, delta=0.01)
            self.assertIn("species.doomed", {row["qoi"] for row in read_csv(folder / "forecast.csv")})

    def test_the_maps_of_species_do_not_depend_on_their_units(self):
        def maps(cells, waste, **options):
            folder = self.results("run", SQUARE, settings=[
                *SHORT, "Equations/Species=cells, waste", f"Equations/Tumor=cells / {cells}", f"Equations/Initial values={cells} * u0; 0",
                f"Equations/Reactions=kappa * cells * (1 - u); {waste} * u / 50"], **options)[1]
            return meshio.read(folder / "fields.vtu").point_data

        usual = maps(1, 1)
        for cells, waste in ((1e9, 1e-9), (1e-9, 1e9)):
            scaled = maps(cells, waste, ranks=2)
            for kind in ("mean", "standard_deviation"):
                np.testing.assert_allclose(usual[f"{kind}_of_cells"], usual[kind], atol=1e-6)
                for name, unit in ((kind, 1), (f"{kind}_of_cells", cells), (f"{kind}_of_waste", waste)):
                    np.testing.assert_allclose(scaled[name] / unit, usual[name], atol=1e-6, err_msg=name)

    def test_a_map_acts_as_its_formula(self):
        food = self.image("food.nii", np.arange(31).repeat(25) / 15)
        by_map, by_formula = (self.results("solve", SQUARE, settings=[*SHORT, "Equations/Species=n", "Equations/Reactions=kappa * food * n * (1 - n)", setting])[0]
                              for setting in (f"Equations/Maps=food: {food}", "Equations/Definitions=food: x / 30"))
        self.assertAlmostEqual(by_map["qoi"][TOTAL]["value"] / by_formula["qoi"][TOTAL]["value"], 1, places=6)

    def test_a_scan_of_the_necrosis_tells_what_the_tumour_hides(self):
        """Here cells die without changing u, so only their own label can tell how fast."""
        model = [*SHORT, "Radiotherapy/Times=", "Radiotherapy/Spread=0", "Time/End time=40", "Equations/Species=live, dead", "Equations/Parameters=death: 0.02",
                 "Equations/Spreads=death: 0.5", "Equations/Reactions=kappa * u * (1 - u) - death * live; death * live"]
        state = self.last_state(self.results("solve", SQUARE, "--y", self.write("y.txt", "0 0 1"), settings=model)[1])
        labels = self.image("labels.nii", np.where(state["dead"] > 0.3, 1, 2 * (state["u"] > 0.2)))
        scans = [*model, f"Scans/Files={labels}", "Scans/Times=40", "Scans/Type=outline", "Scans/Noise=0.03", "Scans/Noise length=4"]
        seen = self.results("calibrate", SQUARE, settings=[*scans, "Scans/Labels=1: 0.3, 2: 0.2", "Scans/Shown=1: dead"])[0]["calibration"]
        unseen = self.results("calibrate", SQUARE, settings=[*scans, "Scans/Labels=1: 0.2, 2: 0.2"])[0]["calibration"]
        self.assertTrue(seen["parameters"]["death"]["q05"] < 0.02 * np.exp(0.5) < seen["parameters"]["death"]["q95"])
        self.assertEqual([fit["rates"]["death"]["verdict"] for fit in (seen, unseen)], ["determined", "left at the prior"])
        spelt_out = self.results("calibrate", SQUARE, settings=[*scans, "Scans/Labels=1: 0.2, 2: 0.2", "Scans/Shown=1: (dead + live)"])[0]["calibration"]
        self.assertEqual(spelt_out["log_evidence"], unseen["log_evidence"])
        self.refused("leaves the real numbers", "calibrate", SQUARE, status=1, settings=[*scans, "Scans/Labels=1: 0.3, 2: 0.2", "Scans/Shown=1: log(dead - 1)"])

    def test_a_row_with_only_a_shown_volume_is_fitted(self):
        """The second column shows next to the same as the first, so it does not matter which of the two has a volume."""
        def cost(row):
            table = self.write("volumes.csv", f"day,whole,copy\n14,33000,\n{row}\n")
            return self.results("calibrate", ROOT / "prm/choice/delayed-death.prm", settings=[
                "Mesh/Cell size=2.5", "Time/Time step=2", "Time/End time=84", "Sampling/Points=8", "Scans/Least effective share=0",
                f"Scans/Files={table}", "Scans/Labels=whole: 0.16, copy: 0.16", "Scans/Shown=copy: 1.000000001 * u"])[0]["calibration"]["cost"]

        self.assertAlmostEqual(cost("84,,10000") / cost("84,10000,"), 1, places=4)

    def test_a_cohort_learns_a_parameter_as_it_learns_the_diffusivity(self):
        template = self.write("template.prm", f"include {ROOT}/prm/cohort.prm\n")
        common = ["Sampling/Points=8", "Time/Time step=30", "Mesh/Cell size=4", "Scans/Least effective share=0", "Radiotherapy/Spread=0", "Proliferation/Spread=0",
                  "Equations/Species=n", "Equations/Parameters=mobility: 0.02, room: 1", "Equations/Reactions=kappa * n * (room - n)"]
        patients = self.write("patients.csv", "".join((ROOT / "prm/cohort/patients.csv").read_text().splitlines(True)[:5]).replace("volumes.csv", str(ROOT / "prm/cohort/volumes.csv")))
        usual = self.results("cohort", template, patients, "--learn", ranks=2, settings=common)[0]
        typed, folder = self.results("cohort", template, patients, "--learn", ranks=2, settings=[
            *common, "Diffusion/Spread=0", "Equations/Spreads=mobility: 0.7", "Equations/Diffusivities=mobility"])
        for own, right in (("Equations/Parameters/mobility", "Diffusion/Nominal value"), ("Equations/Spreads/mobility", "Diffusion/Spread")):
            self.assertAlmostEqual(np.log(typed["population"]["parameters"][own]["value"] / usual["population"]["parameters"][right]["value"]), 0, delta=0.02)
        self.assertIn("room: 1", (folder / "population.prm").read_text())

    def test_a_slip_is_named_with_its_line(self):
        study = self.write("slip.prm", "subsection Equations\n set Species = cells\n set Reactions = kappa * cels\nend\n")
        self.assertRegex(self.refused("Did you mean", "check", study), r"(?s)slip.prm.*3.*cels.*cells")

    def test_a_blow_up_names_the_species_the_time_and_the_sample(self):
        error = self.refused("blows up", "run", SQUARE, status=1, settings=[*SHORT, "Equations/Species=n", "Equations/Reactions=kappa * n^2"])
        self.assertRegex(error, r"(?s)[Ss]ample.*n blows up.*t = \d")


unittest.main()
