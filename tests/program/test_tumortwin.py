"""The cellularity of a TumorTwin patient, from ADC maps and masks as they come."""

import json
import unittest

import nibabel
import numpy as np
from support import ProgramTest

AFFINE = np.diag([2.0, 2, 2, 1])
RADIUS = np.linalg.norm(np.moveaxis(np.indices((16, 16, 16)), 0, -1) - 7.5, axis=-1)
CORE, RIM, BRAIN = RADIUS < 4, (RADIUS >= 4) & (RADIUS < 5), RADIUS < 8
ADC = np.where(CORE, 900.0, np.where(RADIUS > 7.8, 3100, 800))  # In 1e-6 mm^2/s, with fluid around the brain.
SLAB = np.arange(16) < 9


def cells(in_core):
    return 8 * (in_core * CORE.sum() + 0.16 * RIM.sum())


class TumorTwin(ProgramTest):
    def patient(self, first=ADC, second=ADC, inside=1, affine=AFFINE):
        def save(name, values):
            image = nibabel.Nifti1Image(values.astype(float), affine)
            image.header["pixdim"][1:4] = 2
            nibabel.save(image, self.folder / name)
            return name

        masks = {"roi_enhance": save("core.nii", inside * CORE), "roi_nonenhance": save("rim.nii", inside * RIM)}
        visits = [{"time": f"2026-03-0{i}T00:00:00", "adc": save(f"adc{i}.nii", adc), **masks} for i, adc in ((2, first), (3, second))]
        self.write("patient.json", json.dumps({"brainmask": save("brain.nii", BRAIN), "visits": visits,
                                               "radiotherapy": [{"time": "2026-03-02T12:00:00", "dose": 2, "units": "Gy"}]}))
        return self.write("a.prm", "subsection Scans\nset Files = patient.json\nend\nsubsection Mesh\nset Cell size = 2\nend\n"
                                   "subsection Time\nset End time = 1\nend\nsubsection Proliferation\nset Spread = 0.5\nend\n")

    def assert_start(self, expected, warning, **patient):
        summary = self.results("solve", self.patient(**patient))[0]
        for key in ("in_image", "within_mesh"):
            self.assertAlmostEqual(summary["initial_condition"][key] / expected, 1, delta=1e-9 if key == "in_image" else 0.01)
        self.assertRegex(" ".join(summary["warnings"]), warning)

    def test_unit_comes_from_the_whole_image(self):
        for unit in (1, 1e-3, 1e-6):
            self.assert_start(cells(0.7), "^$", first=unit * ADC)
        self.assert_start(cells(0.95), "^$", first=np.where(CORE, 150, ADC))
        self.assert_start(cells(0.7), "TumorTwin would take 300 ", first=np.where(RADIUS > 12.9, 500, 1e-3 * ADC))

    def test_visit_with_another_scale_is_named(self):
        self.assert_start(cells(0.7), "adc3.nii.* 1.7 times", second=1.7 * ADC)

    def test_masks(self):
        self.assert_start(cells(0.7), "^$", inside=255)
        self.assert_start(cells(0.7), "^$", inside=4)
        self.refused("mask of its own", "check", self.patient(inside=1 + SLAB))

    def test_zeros_are_no_measurements(self):
        self.assert_start(cells(0.7), "adc2.nii.*gets the median", first=SLAB * ADC)
        self.refused("no ADC in its enhancing region", "check", self.patient(first=~CORE * ADC))
        self.assert_start(cells(0.7), "adc3.nii.*is not fitted", second=SLAB * ADC)

    def test_fit_leaves_out_what_the_slab_misses(self):
        def mode(second):
            settings = ["Sampling/Points=1", "Scans/Noise=0.01", "Diffusion/Nominal value=1e-4", "Proliferation/Nominal value=0.1"]
            return self.results("calibrate", self.patient(second=second), settings=settings)[0]["calibration"]["mode"][0]

        whole = mode(ADC)
        self.assertAlmostEqual(mode(SLAB * ADC), whole, delta=0.3)
        self.assertEqual(mode(SLAB * ADC), mode(np.where(SLAB, ADC, np.nan)))
        self.assertGreater(mode(np.where(SLAB | ~CORE, ADC, 1e-3)), whole + 2)

    def test_voxel_size_beats_the_sform(self):
        self.assert_start(cells(0.7), "voxel size is used", affine=np.eye(4))


unittest.main()
