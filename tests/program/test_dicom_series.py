"""A folder of DICOM slices as an image, against the values that it was made from and against dcm2niix."""

import random
import resource
import shutil
import subprocess
import unittest

import numpy as np
import pydicom
from dicom_support import AXIAL, GRIDS, PRIVATE, SHAPE, TILTED, VALUES, DicomTest
from dicom_files import frame_groups, item, pixels, position, save, save_all
from support import command_line


class Series(DicomTest):
    def test_every_direction_and_order_agrees_with_dcm2niix(self):
        for name, affine in GRIDS.items():
            for order in ("reversed", "shuffled"):
                with self.subTest(name=name, order=order):
                    slices = self.visit.series(VALUES * 0.5 - 300, affine, slope=0.5, intercept=-1000)
                    slices = slices[::-1] if order == "reversed" else random.Random(1).sample(slices, len(slices))
                    folder = self.folder / f"{name} {order}"
                    for place, dataset in enumerate(slices):
                        if order == "reversed":
                            dataset.InstanceNumber = place + 1
                        save(dataset, folder / f"IM{place}")
                    self.assert_shows(folder, VALUES * 0.5 - 300, affine)
                    np.testing.assert_allclose(self.describe(folder)["affine"], affine, atol=1e-5)
                    self.tool("dcm2niix", "-b", "n", "-w", "1", "-f", "converted", "-o", ".", folder)
                    self.assert_shows(folder, self.load_on("converted.nii", affine), affine)

    def test_a_tilted_gantry_shears_the_grid(self):
        self.save_series("ct", TILTED, modality="CT")
        np.testing.assert_allclose(self.describe("ct")["affine"], TILTED, atol=1e-6)
        self.assert_shows("ct", VALUES, TILTED)

    def test_each_slice_has_its_own_rescaling_and_spare_bits_do_not_count(self):
        slices, values = self.visit.series(VALUES, AXIAL), VALUES % 2000 - 1000
        for k, dataset in enumerate(slices):
            dataset.update(item(**pixels((values[:, :, k] & 0xFFF) | 0x5000, 16)))
            dataset.update(item(BitsStored=12, HighBit=11, PixelRepresentation=1, RescaleSlope=k + 1, RescaleIntercept=9000))
        self.assert_shows(save_all(slices, self.folder / "pet"), values * np.arange(1, 9) + 9000, AXIAL)

    def test_compressed_slices(self):
        slices = self.visit.series(VALUES, AXIAL)[:3]
        files = [save(dataset, self.folder / f"plain/{k}.dcm") for k, dataset in enumerate(slices)]
        for name, words in {"rle": ["dcmcrle"], "jpeg": ["dcmcjpeg"], "jpeg-ls": ["dcmcjpls"], "jpeg 2000": ["gdcmconv", "--j2k"],
                            "deflated": ["dcmconv", "+td"], "big endian": ["dcmconv", "+tb"], "no preamble": ["dcmconv", "-F"]}.items():
            with self.subTest(name):
                (self.folder / name).mkdir()
                for file in files:
                    self.tool(*words, file, f"{name}/{file.name}")
                self.assert_shows(name, VALUES[:, :, :3], AXIAL)

    def test_a_multi_frame_file(self):
        order = [3, 0, 7, 1, 2, 6, 5, 4]
        dataset = self.visit.new("MR", pydicom.uid.EnhancedMRImageStorage, 1, **frame_groups(GRIDS["oblique"], order), **pixels(VALUES[:, :, order], 16))
        for k, groups in zip(order, dataset.PerFrameFunctionalGroupsSequence):
            groups.PixelValueTransformationSequence = [item(RescaleSlope=2, RescaleIntercept=k)]
        file = save(dataset, self.folder / "mr/enhanced.dcm")
        self.tool("dcmcjpls", file, "packed.dcm")
        for name in (file, "mr", "packed.dcm"):
            self.assert_shows(name, 2 * VALUES + np.arange(8), GRIDS["oblique"])

    def test_the_rest_of_an_export_does_not_disturb(self):
        slices = self.save_series("export/ct", modality="CT", number=2)
        topogram = self.visit.series(VALUES[:, :, :1], GRIDS["sagittal"], 2, "CT")[0]
        topogram.SeriesInstanceUID = slices[0].SeriesInstanceUID
        save(topogram, self.folder / "export/ct/first.dcm")
        scout = self.visit.series(VALUES, GRIDS["sagittal"], 1)
        for dataset in scout:
            dataset.ImageType = ["ORIGINAL", "PRIMARY", "LOCALIZER"]
        save_all(scout, self.folder / "export")
        three_planes = [s for name in ("axial", "oblique", "sagittal") for s in self.visit.series(VALUES[:, :, :3], GRIDS[name], 5)]
        for number, dataset in enumerate(three_planes):
            dataset.SeriesInstanceUID, dataset.InstanceNumber = "1.2.3", number
        save_all(three_planes, self.folder / "export")
        plan = self.visit.plan(30, 60, 1)
        portal = self.visit.new("RTIMAGE", pydicom.uid.RTImageStorage, 7, **pixels(VALUES[:, :, 0], 16))
        for name, dataset in (("plan", plan), ("portal", portal), ("dose", self.visit.dose(VALUES / 100, AXIAL, plan))):
            save(dataset, self.folder / f"export/{name}.dcm")
        save(self.visit.new("RTDOSE", pydicom.uid.RTDoseStorage, 8, DVHSequence=[item(DVHType="CUMULATIVE")]), self.folder / "export/dvh.dcm")
        index = self.visit.new("OT", "1.2.3", 9, DirectoryRecordSequence=[item(DirectoryRecordType="IMAGE")])
        del index.Modality, index.SeriesInstanceUID
        save(index, self.folder / "export/ct/DIRFILE")
        shutil.copy(self.folder / "export/ct/2-003.dcm", self.folder / "export/ct/2-003 (copy).dcm")
        for name in ("export/README.txt", "export/ct/._2-003.dcm", "export/DICOMDIR"):
            self.write(name, "Nothing")
        self.assert_shows("export", VALUES, AXIAL)
        self.assert_shows("export@RTDOSE", VALUES / 100, AXIAL)

    def test_several_series_are_listed_for_a_choice(self):
        self.save_series("export", number=3)
        self.save_series("export", GRIDS["oblique"], VALUES + 7, number=11, modality="CT")
        error = self.refused("2 series", "image", "export")
        self.assertRegex(error, r"@3 +MR, 24 x 20 x 8 voxels.*\n +@11 +CT")
        self.assertFalse([word for word in PRIVATE if word in error])
        for name in ("export@11", "export/@ct", "export/11-004.dcm"):
            self.assert_shows(name, VALUES + 7, GRIDS["oblique"])
        self.refused('no "4"', "image", "export@4")

    def test_a_missing_or_repeated_slice_is_named(self):
        slices = self.save_series("mr")
        (self.folder / "mr/1-004.dcm").unlink()
        self.refused("slice 4 is missing at -2.50 mm: slice 3 (1-003.dcm) and slice 5 (1-005.dcm)", "image", "mr")
        for number, dataset in enumerate(slices[:3] + slices[5:], 1):  # Numbered anew, so only the places tell.
            dataset.InstanceNumber = number
        self.refused("2 slices are missing", "image", save_all(slices[:3] + slices[5:], self.folder / "renumbered"))
        echo = self.visit.series(VALUES, AXIAL)
        echo[1].update(item(**position(AXIAL, 0)))
        self.refused("lie at one place", "image", save_all(echo, self.folder / "echoes"))

    def test_thin_and_thick_slices_are_interpolated(self):
        layers = [0, 1, 2, 3, 5, 7, 9, 11]
        slices = self.visit.series(np.ones(SHAPE) * layers, AXIAL)
        for layer, dataset in zip(layers, slices):
            dataset.update(item(**position(AXIAL, layer), SliceThickness=5 if layer > 3 else 2.5))
        self.assertIn("unevenly spaced", self.call("image", save_all(slices, self.folder / "ct")).stderr)
        self.assert_shows("ct", np.ones((24, 20, 12)) * np.arange(12), AXIAL)

    def test_damaged_files_are_refused_under_a_cap(self):
        def cap():
            resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))

        slices = self.save_series("mr")
        last = self.folder / "mr/1-008.dcm"
        whole = last.read_bytes()
        for size in (0, 132, 400, 700, whole.index(b"\xe0\x7f\x10\0"), len(whole) - 10):
            last.write_bytes(whole[:size])
            self.refused("1-008.dcm", "image", "mr", preexec_fn=cap)
        for dataset in slices:
            dataset.Rows = dataset.Columns = 5000
        self.refused("damaged", "image", save_all(slices, self.folder / "false"), preexec_fn=cap)

        plan, chance = self.visit.plan(3, 6, 2), random.Random(2)
        triangle = [np.array([[0, 0, z], [9, 0, z], [0, 9, z]]) for z in (0, 2)]
        for dataset in (self.visit.structure_set({"a": triangle}, slices), self.visit.segmentation({"a": VALUES > 1000}, AXIAL, slices), plan):
            whole = save(dataset, self.folder / "alone/deep/a.dcm").read_bytes()
            for _ in range(5):
                damaged = bytearray(whole)
                for place in chance.sample(range(700, len(whole)), 4):
                    damaged[place] = chance.choice(b"\0\xff9e")
                file = self.write("alone/deep/a.dcm", bytes(damaged))
                words = ("check", self.empty, "--set", f"Schedule/File={file}") if dataset is plan else ("image", file)
                self.assertIn(subprocess.run(command_line(*words), capture_output=True, preexec_fn=cap, timeout=120).returncode, (0, 2))


unittest.main()
