"""Masks and doses as DICOM, checked by dciodvfy and read back by plastimatch."""

import unittest

import nibabel
import numpy as np
import pydicom
from dicom_support import AXIAL, GRIDS, SHAPE, TILTED, VALUES, DicomTest, figures, positions, rigid
from dicom_files import save
from scipy import ndimage
from support import load_module

I, J, K = np.indices(SHAPE)
RADIUS = np.hypot(I - 11, J - 9)
# A ring with an island in its hole, a slice of noise, and one that is full.
MASK = np.select([K == 5, K == 7, K > 0], [VALUES % 5 > 1, True, (abs(RADIUS - 6.5) < 2) | (RADIUS < 2)], False)
GRAY = 60 * np.exp(-RADIUS**2 / 50) * (1 + K / 20)


class Export(DicomTest):
    def export(self, image, series, output, *options):
        done = self.call("export", image, "--like", series, "--output", output, "--overwrite", *options)
        self.assertIn("has the patient's identity", done.stderr)
        self.assertNotIn("Doe", done.stdout + done.stderr)
        self.assertNotIn("Error", self.tool("dciodvfy", output))
        dataset = pydicom.dcmread(self.folder / output)
        self.assertEqual((dataset.PatientName, dataset.PatientID, dataset.StudyInstanceUID, dataset.FrameOfReferenceUID, dataset.ApprovalStatus),
                         ("Doe^Jane", "MRN4711", self.visit.study, self.visit.frame, "UNAPPROVED"))
        self.assertIn("RESEARCH", dataset.SeriesDescription)
        return dataset

    def test_the_module_exports_arrays(self):
        self.save_series("ct", AXIAL, modality="CT")
        module = load_module()
        module.export((MASK, AXIAL), self.folder / "ct", self.folder / "rs.dcm", name="target", quiet=True)
        self.assert_shows("rs.dcm", MASK, AXIAL)
        np.testing.assert_array_equal(module.read_image(self.folder / "rs.dcm")[0].sum(), MASK.sum())

    def test_plastimatch_reads_back_the_same_mask_and_dose(self):
        for name, affine in GRIDS.items():
            with self.subTest(name):
                self.save_series(name, affine, modality="CT")
                self.export(self.save_nifti("target.nii", MASK, affine), name, "rs.dcm")
                self.tool("plastimatch", "convert", "--input", "rs.dcm", "--fixed", "target.nii", "--output-prefix", "masks", "--prefix-format", "nii")
                np.testing.assert_array_equal(self.load_on("masks/target.nii", affine), MASK)
                self.assert_shows("rs.dcm", MASK, affine)

                self.export(self.save_nifti("dose.nii", GRAY, affine), name, "rd.dcm")
                self.tool("plastimatch", "convert", "--input", "rd.dcm", "--output-dose-img", "back.nii")
                back = nibabel.load(self.folder / "back.nii")
                indices = np.moveaxis(positions(np.linalg.inv(affine) @ back.affine, back.shape), -1, 0)
                is_within = np.all([(-1e-3 < i) & (i < n - 0.999) for i, n in zip(indices, SHAPE)], axis=0)
                self.assertGreaterEqual(is_within.sum(), GRAY.size)
                expected = ndimage.map_coordinates(GRAY, indices, order=1, mode="nearest")
                np.testing.assert_allclose(back.get_fdata()[is_within], expected[is_within], atol=1e-3)

    def test_a_tilted_series_in_another_frame(self):
        to_common = rigid([10, 0, -5], [20, -8, 3])
        self.save_series("ct", TILTED, modality="CT")
        self.write_transform("ct.tfm", to_common)
        self.export(self.save_nifti("target.nii", MASK, to_common @ TILTED), "ct", "rs.dcm", "--transform", "ct.tfm")
        self.assert_shows("rs.dcm", MASK, TILTED)
        tapered = GRAY * K * (7 - K) / 12
        self.export(self.save_nifti("dose.nii", tapered, to_common @ TILTED), "ct", "rd.dcm", "--transform", "ct.tfm")
        found, (integral, centre) = self.describe("rd.dcm"), figures(tapered, TILTED)
        self.assertAlmostEqual(found["integral"] / integral, 1, delta=0.01)
        np.testing.assert_allclose(found["centre"], centre, atol=0.1)

    def test_labels_and_names(self):
        self.save_series("mr")
        self.save_nifti("seg.nii", np.digitize(RADIUS, [3, 5, 7]) % 3, AXIAL)
        names = lambda *options: [s.ROIName for s in self.export("seg.nii", "mr", "rs.dcm", *options).StructureSetROISequence]
        self.assertEqual(names(), ["seg 1", "seg 2"])
        self.assertEqual(names("--labels", "1,2", "--name", "CTV research"), ["CTV research"])
        self.assert_shows("rs.dcm", (RADIUS >= 3) & (RADIUS < 7), AXIAL)

    def test_refusals(self):
        self.save_series("mr")
        options = ["--like", "mr", "--output", "out.dcm"]
        self.refused("outside the series", "export", self.save_nifti("far.nii", MASK, rigid([0, 0, 0], [0, 0, 99]) @ AXIAL), *options)
        self.refused("neither a mask nor a dose", "export", self.save_nifti("chance.nii", GRAY / 100, AXIAL), *options)
        self.refused("no DICOM series", "export", "far.nii", "--like", "far.nii", "--output", "out.dcm")
        self.refused("this is a scan", "export", "mr", *options)
        other = type(self.visit)()
        self.refused("different DICOM frames", "export", save(other.dose(GRAY, AXIAL, other.plan(1, 60, 1)), self.folder / "other.dcm"), *options)
        self.refused("none that this command writes", "export", "far.nii", "--like", "mr", "--output", "mr/1-001.dcm", "--overwrite")
        self.assertFalse((self.folder / "out.dcm").exists())
        half = self.save_nifti("half.nii", MASK, rigid([0, 0, 0], [0, 0, 10]) @ AXIAL)
        self.assertRegex(self.call("export", half, *options).stderr, "(?s)names no frame of reference.*of its size")


unittest.main()
