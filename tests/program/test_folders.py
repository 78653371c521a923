"""The output folder loses nothing that is the user's, and passes nothing old for new."""

import json
import os
import shutil
import unittest

import nibabel
import numpy as np
from support import ROOT, SMALL, SQUARE, ProgramTest


class Folders(ProgramTest):
    def test_files_that_only_have_our_names(self):
        (self.folder / "study").mkdir()
        nibabel.save(nibabel.Nifti1Image(np.ones((3, 3, 3)), np.eye(4)), self.folder / "study/mean.nii.gz")
        for name in ("forecast.csv", "fields.vtu", "report.html", "spectrum.csv", "budget.csv"):
            self.write(f"study/{name}", "time,size\n")
        mine = {file: file.read_bytes() for file in (self.folder / "study").iterdir()}
        for _ in range(2):
            self.results("solve", SQUARE, "--overwrite", output="study", settings=SMALL)
        self.refused("this file is yours", "run", SQUARE, "--overwrite", "--output", "study", settings=SMALL)
        self.assertEqual({file: file.read_bytes() for file in mine}, mine)

    def test_results_that_were_edited_or_are_inputs(self):
        nibabel.save(nibabel.Nifti1Image(np.zeros((21, 21, 1)), np.diag([5, 5, 5, 1])), self.folder / "grid.nii")
        _, folder = self.results("run", SQUARE, settings=SMALL + ["Quantities of interest/Reference image=grid.nii"])
        with open(folder / "samples.csv", "a") as table:
            table.write("checked on Monday\n")
        onwards = SMALL + ["Initial condition/Type=image", f"Initial condition/Image={folder}/mean.nii.gz"]
        self.refused("is an input", "run", SQUARE, "--overwrite", "--output", folder, settings=onwards)
        self.call("solve", SQUARE, "--overwrite", "--output", folder, settings=onwards)
        self.assertEqual([(folder / name).exists() for name in ("samples.csv", "mean.nii.gz", "forecast.csv")],
                         [True, True, False])
        before = (folder / "parameters.prm").read_text()
        self.call("solve", folder / "parameters.prm", "--overwrite", "--output", folder, settings=["Time/End time=1"])
        self.assertEqual((folder / "parameters.prm").read_text(), before)

    def test_results_without_a_list_of_files_are_known_by_their_content(self):
        summary, folder = self.results("run", SQUARE, settings=SMALL)
        del summary["files"]
        (folder / "summary.json").write_text(json.dumps(summary))
        (folder / "samples.csv").write_text("shift,index,total_cellularity,tumor_volume,volume_fraction\n")
        self.call("check", SQUARE, "--overwrite", "--output", folder)
        self.assertEqual(sorted(os.listdir(folder)), [".lock", "oncoqmc.log", "report.html", "summary.json"])

    def test_an_interrupted_extension_leaves_no_old_summary_in_place(self):
        # One of the further samples is absurdly fast.
        settings = SMALL + ["Proliferation/Spread=3", "Sampling/Shifts=2"]
        summary, folder = self.results("run", SQUARE, settings=settings)
        self.refused("failed", "run", SQUARE, "--resume", "--output", folder, status=1,
                     settings=settings + ["Sampling/Points=65536"])
        self.assertFalse((folder / "summary.json").exists())
        self.assertEqual(json.loads((folder / "superseded/summary.json").read_text()), summary)
        self.call("solve", SQUARE, "--overwrite", "--output", folder, settings=SMALL)
        self.assertFalse((folder / "superseded").exists())

    def test_another_command_does_not_resume(self):
        _, folder = self.results("run", SQUARE, settings=SMALL)
        self.refused('of "run"', "budget", SQUARE, "--resume", "--output", folder, settings=SMALL)

    def test_a_checkpoint_that_cannot_be_read_is_kept(self):
        _, folder = self.results("run", SQUARE, settings=SMALL)
        checkpoint = next(folder.glob("checkpoint-*.bin"))
        checkpoint.chmod(0)
        words = ["run", SQUARE, "--resume", "--output", folder]
        if os.geteuid() == 0:  # Root reads any file, unless it gives up that right.
            self.refused("cannot be read", "--bounding-set=-dac_override,-dac_read_search", os.environ["ONCOQMC"], *words,
                         program=shutil.which("setpriv"), settings=SMALL)
        else:
            self.refused("cannot be read", *words, settings=SMALL)
        self.assertTrue(checkpoint.exists() and (folder / "summary.json").exists())

    def test_parameters_and_logs_that_the_user_wrote_in_stay(self):
        _, folder = self.results("run", SQUARE, settings=SMALL)
        text = (folder / "parameters.prm").read_text()
        mine = {"parameters-plan2.prm": text, "parameters.prm": text.replace("End time = 2", "End time = 3")}
        self.assertNotEqual(mine["parameters.prm"], text)
        for name, content in mine.items():
            (folder / name).write_text(content)
        with open(folder / "oncoqmc.log", "a") as log:
            log.write("checked on Monday\n")
        for _ in range(2):
            summary, _ = self.results("run", SQUARE, "--overwrite", output=folder, settings=SMALL)
            self.assertIn("parameters-again.prm", summary["warnings"][0])
            self.assertEqual({name: (folder / name).read_text() for name in mine}, mine)
            self.assertIn("checked on Monday", (folder / "oncoqmc.log").read_text())

    def test_the_files_of_a_plan_stay_or_go_together(self):
        def plan_in(folder):
            return {file.name: file.read_bytes() for file in folder.iterdir()
                    if file.name in ("plan.prm", "schedule.csv", "dose.nii.gz", "dose-map.nii.gz")}

        study = ROOT / "tests/data/format-1/optimize/study.prm"
        _, original = self.results("optimize", study, settings=["Optimization/Variables=dose map"])
        self.assertEqual(len(plan_in(original)), 4)
        for case, edited in enumerate(("plan.prm", "schedule.csv", None)):
            folder = shutil.copytree(original, self.folder / f"copy{case}")
            if edited:
                with open(folder / edited, "a") as file:
                    file.write("\n")
            before = plan_in(folder)
            if edited:
                self.refused("this file is yours", "optimize", study, "--overwrite", "--output", folder)
            self.call("solve", study if edited else folder / "plan.prm", "--overwrite", "--output", folder)
            self.call("check", study, "--overwrite", "--output", folder)
            self.assertEqual(plan_in(folder), before, edited)

        self.call("optimize", study, "--overwrite", "--output", original)
        self.assertEqual(set(plan_in(original)), {"plan.prm", "schedule.csv", "dose.nii.gz"})
        self.call("check", study, "--overwrite", "--output", original)
        self.assertEqual(plan_in(original), {})


unittest.main()
