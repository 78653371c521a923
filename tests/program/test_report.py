"""Opens each kind of report in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess
import unittest

import nibabel
import numpy as np
from support import ROOT, SMALL, SQUARE, ProgramTest

# Appended to a copy of the report: counts each figure's coloured pixels.
PROBE = """<script>
const coloured = (canvas) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, 0.75 * canvas.height);
  return data.filter((red, i) => i % 4 === 0 && data[i + 3] > 0 && Math.abs(red - data[i + 2]) > 30).length;
};
const probe = JSON.stringify({
  figures: [...document.querySelectorAll("figure")].map((f) => [f.firstChild.textContent, coloured(f.querySelector("canvas"))]),
  requests: performance.getEntriesByType("resource").length, text: document.getElementById("report").innerText });
document.documentElement.replaceChildren(Object.assign(document.createElement("pre"), { textContent: probe }));
</script>"""


class Report(ProgramTest):
    def open_report(self, n_figures, *arguments, settings):
        browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
        self.assertIsNotNone(browser, "this test needs Chromium on the PATH")
        _, folder = self.results(*arguments, settings=settings)
        page = (folder / "report.html").read_text()
        self.assertLess(len(page), 5e6)
        for private in (self.folder, SQUARE.parent):
            self.assertNotIn(json.dumps(str(private))[1:-1], page)
        done = subprocess.run(
            [browser, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
             "--disable-background-networking", "--disable-component-update", "--enable-logging=stderr",
             f"--user-data-dir={folder}/profile", *(["--no-sandbox"] if os.geteuid() == 0 else []),
             "--dump-dom", self.write("probed.html", page + PROBE).as_uri()],
            capture_output=True, text=True, timeout=300)
        # The page's security policy turns any attempt at a request into a console message.
        self.assertEqual([line for line in done.stderr.splitlines() if "CONSOLE" in line], [])
        seen = json.loads(html.unescape(re.search("<pre>(.*)</pre>", done.stdout, re.S)[1]))
        self.assertEqual(seen["requests"], 0)
        self.assertEqual(len(seen["figures"]), n_figures, seen["figures"])
        for heading, pixels in seen["figures"]:
            self.assertGreater(pixels, 40, heading)
        self.assertNotRegex(seen["text"], "(?<!set them to )NaN|undefined|null")
        return seen["text"]

    def test_2d(self):
        self.assertIn("On day 2, the expected", self.open_report(10, "run", SQUARE, settings=SMALL))

    def test_3d(self):
        self.open_report(20, "run", SQUARE, settings=SMALL + [
            "Mesh/Box size=80,90,40", "Mesh/Box cells=10,10,6", "Initial condition/Center=40,50,20"])

    def test_without_randomness(self):
        self.open_report(8, "run", SQUARE, settings=SMALL + ["Diffusion/Model=deterministic",
                                                             "Proliferation/Model=deterministic"])

    def test_compare_keeps_names_as_text(self):
        name = "<!--<script><img src=x onerror=alert(1)>"
        other = self.write(name + ".prm", f"include {SQUARE}\nsubsection Radiotherapy\nset Dose = 4\nend\n")
        self.assertIn(name, self.open_report(11, "compare", SQUARE, other, settings=SMALL))

    def test_sensitivity(self):
        self.assertIn("worth measuring", self.open_report(14, "sensitivity", SQUARE, settings=SMALL))

    def test_patient(self):
        nibabel.save(nibabel.Nifti1Image(np.pad(np.full((5, 5, 1), 0.6), ((8, 8), (8, 8), (0, 0))), np.diag([5, 5, 5, 1])), self.folder / "scan.nii")
        settings = SMALL + ["Scans/Files=scan.nii", "Scans/Times=1", "Proliferation/Spread=0.3", "Quantities of interest/Reference image=scan.nii"]
        self.assertRegex(self.open_report(10, "calibrate", SQUARE, settings=settings), "(?s)assume an exact model.*nothing changes.*variance removed")
        self.assertIn("Scans/Files: scan.nii", self.open_report(3, "check", SQUARE, settings=settings))
        self.assertRegex(self.open_report(19, "optimize", SQUARE, settings=settings), "(?s)no advice on treatment.*D95")

    def test_one_scan_and_surgery(self):
        nibabel.save(nibabel.Nifti1Image(np.pad(np.ones((5, 5, 1)), ((8, 8), (8, 8), (0, 0))), np.diag([5, 5, 5, 1])), self.folder / "scan.nii")
        nibabel.save(nibabel.Nifti1Image(np.pad(np.ones((3, 3, 1)), ((8, 10), (8, 10), (0, 0))), np.diag([5, 5, 5, 1])), self.folder / "cavity.nii")
        settings = SMALL + ["Initial condition/Type=grown", "Initial condition/Image=scan.nii", "Initial condition/Labels=1: 0.3", "Initial condition/Age=20",
                            "Diffusion/Nominal value=1", "Time/Time step=1", "Surgery/Times=1", "Surgery/Cavities=cavity.nii", "Target/Recurrence=cavity.nii"]
        self.assertRegex(self.open_report(3, "target", SQUARE, settings=settings), "(?s)of the unseen tumour.*of the recurrence.*not its speed")
        self.assertRegex(self.open_report(20, "run", SQUARE, settings=settings), "(?s)Total cellularity left.*Likely origin")

    def test_species_and_the_choice_of_a_model(self):
        models = [ROOT / f"prm/choice/{name}.prm" for name in ("fisher-kpp", "delayed-death")]
        settings = ["Mesh/Cell size=4", "Time/Time step=4", "Sampling/Points=8"]
        self.assertIn("doomed", self.open_report(10, "run", models[1], settings=settings))
        self.assertRegex(self.open_report(5, "select", *models, settings=settings), "(?s)scans favour.*ranks nothing")

    def test_integrals(self):
        settings = SMALL + ["Quantities of interest/Integrals=left_volume: u * (x < 50); balance: u * (45 - x)"]
        self.assertRegex(self.open_report(12, "run", SQUARE, settings=settings), "(?s)left_volume.*balance")

    def test_multilevel(self):
        self.open_report(11, "run", SQUARE, settings=SMALL + ["Sampling/Method=multilevel"])

    def test_budget(self):
        self.assertIn("largest error", self.open_report(12, "budget", SQUARE, settings=SMALL))


unittest.main()
