"""The manual, the examples, the installation and the layering of the source."""

import json
import os
import re
import subprocess
import sys
import unittest
from pathlib import Path

from support import PROGRAM, ROOT, ProgramTest

PARTS = "base formulas sampling imaging mesh records model fields solver forward inference setup storage estimation multilevel analysis planning study cohort server output cli library".split()


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


class Project(ProgramTest):
    def test_parameter_page_is_current(self):
        self.assertEqual((ROOT / "doc/parameters.md").read_text(), self.call("parameters", "--markdown").stdout,
                         "run: build/oncoqmc parameters --markdown > doc/parameters.md")

    def test_printed_defaults_are_valid_input(self):
        self.call("check", self.write("all.prm", self.call("parameters").stdout))

    def test_examples_pass_their_checks_without_warnings(self):
        for example in (ROOT / "prm").glob("*.prm"):
            self.assertEqual(self.call("check", example, ranks=2 if "p4est" in example.name else 1).stderr, "", example)

    def test_commands_of_the_tutorials_run(self):
        for name, target in (("build", Path(PROGRAM).parent), ("prm", ROOT / "prm"), ("meshes", ROOT / "meshes")):
            (self.folder / name).symlink_to(target)
        pages = ("doc/tutorial.md", "doc/scans-to-plan.md", "doc/patient-data.md", "doc/cohorts.md", "doc/one-scan.md", "doc/own-model.md")
        text = "".join((ROOT / page).read_text() for page in pages).replace("\\\n", "")
        text += "mpirun -n 2 build/oncoqmc run prm/brain-p4est.prm --set Sampling/Points=1 --set Sampling/Shifts=2\n"
        self.assertIn("mpirun -n 2 build/oncoqmc run prm/patient-scans.prm", (ROOT / "README.md").read_text())
        commands = re.findall(r"^(?:mpirun -n \d+ )?build/(?:oncoqmc|step-qmc) .*", text, re.M)
        self.assertGreater(len(commands), 5)
        for command in commands:
            if re.search("prm/(one-scan|patient|choice)", command) and not os.environ.get("ONCOQMC_LONG"):  # At their own size, they take minutes.
                command += ' --set "Mesh/Cell size=6" --set Sampling/Points=4'
            done = subprocess.run(command, shell=True, cwd=self.folder, capture_output=True, text=True)
            self.assertEqual(done.returncode, 0, command + "\n" + done.stderr)

    def test_the_dicom_export_gives_the_forecast_of_its_nifti_files(self):
        for name, target in (("build", Path(PROGRAM).parent), ("meshes", ROOT / "meshes")):
            (self.folder / name).symlink_to(target)
        text = (ROOT / "doc/export-to-plan.md").read_text().replace("\\\n", "")
        coarse = ["Mesh/Cell size=5", "Sampling/Points=4", "Diffusion/Terms=4", "Proliferation/Terms=4"]
        for command in re.findall(r"^(?:mpirun|build/oncoqmc|/usr/bin/python3) .*", text, re.M):
            command = command.replace("/usr/bin/python3", sys.executable)
            command += "".join(f' --set "{setting}"' for setting in coarse if "study.prm" in command)
            done = subprocess.run(command, shell=True, cwd=self.folder, capture_output=True, text=True)
            self.assertEqual(done.returncode, 0, command + "\n" + done.stderr)
        of_dicom = json.loads((self.folder / "output/clinic/forecast/summary.json").read_text())
        of_nifti, _ = self.results("run", ROOT / "prm/patient-scans.prm", settings=coarse, ranks=2)
        for name in ("total_cellularity", "tumor_volume"):
            self.assertAlmostEqual(of_dicom["qoi"][name]["mean"] / of_nifti["qoi"][name]["mean"], 1, delta=0.02)

    def test_links_of_the_manual_resolve(self):
        for page in [ROOT / "README.md", *ROOT.glob("doc/*.md"), ROOT / "meshes/README.md"]:
            for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
                target = page.parent / file if file else page
                self.assertTrue(target.exists(), f"{page}: {file}")
                if anchor:
                    self.assertIn(anchor, anchors_of(target), f"{page}: {file}")

    def test_installed_program_runs_its_examples(self):
        subprocess.run(["cmake", "--install", Path(PROGRAM).parent, "--prefix", self.folder], check=True,
                       capture_output=True)
        done = subprocess.run(["bin/oncoqmc", "solve", "share/oncoqmc/prm/segmentation.prm"], cwd=self.folder,
                              capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertTrue((self.folder / "share/man/man1/oncoqmc.1").exists())

    def test_each_part_includes_only_those_above_it(self):
        for rank, part in enumerate(PARTS):
            files = [*ROOT.glob(f"source/{part}/**/*.cc"), *ROOT.glob(f"include/oncoqmc/{part}/**/*.h")]
            self.assertTrue(files)
            for file in files:
                for used in re.findall(r"#include <oncoqmc/(\w+)/", file.read_text()):
                    self.assertLessEqual(PARTS.index(used), rank, f"{file} includes {used}")


unittest.main()
