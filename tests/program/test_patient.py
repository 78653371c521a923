"""A patient's files in the forms that tools leave them in. Each is checked against a clean twin."""

import gzip
import json
import unittest

import meshio
import nibabel
import numpy as np
from support import SAMPLES, ProgramTest

AFFINE = np.array([[-1.5, 0, 0, 31], [0, 1.5, 0, -2], [0, 0, 2.5, -3], [0, 0, 0, 1]])
POSITIONS = nibabel.affines.apply_affine(AFFINE, np.moveaxis(np.indices((24, 24, 16)), 0, -1))
RADIUS = np.linalg.norm(POSITIONS - [11, 17, 13], axis=-1)
TUMOUR = np.clip(1.5 - RADIUS / 5, 0, 1)
REGIONS = np.select([RADIUS < 4, RADIUS < 8], [1, 2]).astype("u1")
BRAIN = np.select([np.linalg.norm(POSITIONS - 14, axis=-1) < r for r in (6, 10, 14)], [2, 41, 1003]).astype("i2")
BOX = ["Mesh/Box size=30,30,30", "Mesh/Box cells=20,20,20", "Time/End time=0.5", "Proliferation/Nominal value=(x + 2 * y) / 100"]


class Patient(ProgramTest):
    def save(self, name, values, affine=AFFINE):
        nibabel.save(nibabel.Nifti1Image(values, affine), self.folder / name)
        return name

    def start(self, image, *settings, command="solve"):
        return self.results(command, self.write("a.prm", "subsection Initial condition\nset Type = image\nend\n"),
                            settings=[*BOX, f"Initial condition/Image={image}", *settings])

    def total(self, image, *settings):
        return self.start(image, *settings)[0]["qoi"]["total_cellularity"]["value"]

    def warnings(self, image, *settings):
        return " ".join(self.start(image, *settings)[0]["warnings"])

    def test_image_command_in_every_format(self):
        expected = nibabel.load(SAMPLES / "ramp-double.nii")
        values = expected.get_fdata()
        centre = np.average(np.indices(values.shape).reshape(3, -1), 1, values.ravel())
        for file in [*SAMPLES.glob("ramp*"), *SAMPLES.glob("pair*")]:
            found = json.loads(self.call("image", file, "--json").stdout)
            self.assertAlmostEqual(found["integral"], 12 * values.sum(), places=3, msg=file)
            np.testing.assert_allclose(found["centre"], nibabel.affines.apply_affine(expected.affine, centre), atol=1e-4)

    def test_what_resampling_leaves(self):
        rough = np.select([TUMOUR == 1, RADIUS > 12, TUMOUR == 0], [1.01, np.nan, -0.003], TUMOUR)
        self.assertEqual(self.total(self.save("rough.nii", rough)), self.total(self.save("clean.nii", TUMOUR)))
        labels = "Initial condition/Labels=1: 0.7, 2: 0.2"
        self.assertEqual(self.total(self.save("near.nii", REGIONS * 1.0001), labels), self.total(self.save("whole.nii", REGIONS), labels))
        self.assertRegex(self.warnings("whole.nii", "Initial condition/Labels=1: 0.7"), rf"label 2.*{5.625 * (REGIONS == 2).sum():.0f}"[:-1])

    def test_layered_segments_by_name(self):
        layers = np.stack([RADIUS < 8, 3 * (RADIUS < 4)]).astype("u1")
        segments = "".join(f"Segment{i}_Name:={name}\nSegment{i}_Layer:={i}\nSegment{i}_LabelValue:={label}\n"
                           for i, (name, label) in enumerate((("Whole tumour", 1), ("core", 3))))
        self.write("a.seg.nrrd", ("NRRD0004\ntype: uint8\ndimension: 4\nsizes: 2 24 24 16\nspace: LPS\nencoding: raw\n"
                                  "space directions: none (1.5,0,0) (0,-1.5,0) (0,0,2.5)\nspace origin: (-31,2,-3)\n"
                                  f"kinds: list domain domain domain\n{segments}\n").encode() + layers.tobytes("F"))
        self.assertAlmostEqual(self.total("a.seg.nrrd", "Initial condition/Labels=core: 0.7, whole tumour: 0.2"),
                               self.total(self.save("whole.nii", REGIONS), "Initial condition/Labels=1: 0.7, 2: 0.2"), places=9)

    def test_placement_and_overlay(self):
        image = nibabel.Nifti1Image(TUMOUR, np.diag([2, 2, 2, 1]))
        image.header.set_qform(AFFINE, 1)
        nibabel.save(image, self.folder / "both.nii")
        self.assertAlmostEqual(self.total("both.nii", "Images/Placement=qform"), self.total(self.save("clean.nii", TUMOUR)), places=4)
        _, folder = self.start("both.nii", "Images/Placement=qform", "Sampling/Points=1", command="run")
        mean = nibabel.load(folder / "mean.nii.gz")
        for form in ("get_qform", "get_sform"):
            np.testing.assert_array_equal(*(getattr(i.header, form)() for i in (mean, nibabel.load(self.folder / "both.nii"))))
        self.assertGreater(np.corrcoef(mean.get_fdata().ravel(), TUMOUR.ravel())[0, 1], 0.98)

    def test_images_as_coefficients_and_course_dose(self):
        clean, times = self.save("clean.nii", TUMOUR), "Radiotherapy/Times=0, 0.25"
        found = self.total(clean, times, f"Diffusion/Nominal value={self.save('a.nii', 1 + POSITIONS[..., 1] / 10)}",
                           f"Radiotherapy/Course dose={self.save('dose.nii', 4 + POSITIONS[..., 0] / 5)}")
        self.assertAlmostEqual(found, self.total(clean, times, "Diffusion/Nominal value=1 + y / 10", "Radiotherapy/Dose map=1 + x / 20"), places=6)
        half = self.save("half.nii", np.ones((24, 24, 7)))
        self.assertRegex(self.warnings(clean, times, f"Radiotherapy/Dose map={half}"), r"leaves out [345]\d\.\d%")

    def test_tumour_is_accounted_for(self):
        clean, whole = self.save("clean.nii", TUMOUR), 5.625 * TUMOUR.sum()
        summary, _ = self.start(clean, "Mesh/Box size=30,17,30")
        self.assertAlmostEqual(summary["initial_condition"]["in_image"], whole, places=6)
        self.assertAlmostEqual(summary["initial_condition"]["within_mesh"] / whole, 0.5, delta=0.02)
        self.assertIn("%", summary["warnings"][0])
        coarse = ["Mesh/Box cells=2,2,2", "Time/End time=0"]
        self.assertIn("Images/Transfer", self.warnings(clean, *coarse))
        self.assertAlmostEqual(self.total(clean, *coarse, "Images/Transfer=average") / whole, 1, delta=0.005)

    def test_label_image_as_the_mesh(self):
        clean, brain = self.save("clean.nii", TUMOUR), self.save("brain.nii", BRAIN)
        factors = "Proliferation/Tissue factors=white: 2"
        self.call("mesh", brain, "--size", 2, "--labels", "2,41,1000-2999", "--names", "white,white,grey", "--output", "a.msh")
        self.assertAlmostEqual(self.total(clean, factors, "Mesh/File=brain.nii", "Mesh/Labels=2: white, 41: white, 1000-2999: grey"),
                               self.total(clean, factors, "Mesh/File=a.msh"), places=7)
        self.assertIn("label 1003", self.warnings(clean, "Mesh/File=brain.nii", "Mesh/Labels=2: white, 41: white"))

    def test_swapped_tissue_names_do_not_resume(self):
        self.save("brain.nii", BRAIN)
        study = ("run", self.write("a.prm", "subsection Mesh\nset File = a.msh\nend\n"), "--resume", "--output", "out")
        settings = ["Proliferation/Tissue factors=white: 2", "Sampling/Points=1", "Time/End time=0.25"]
        self.call("mesh", "brain.nii", "--labels", "2,41", "--names", "white,grey", "--output", "a.msh")
        self.call(*study, settings=settings)
        self.call("mesh", "brain.nii", "--labels", "2,41", "--names", "grey,white", "--output", "a.msh", "--overwrite")
        self.refused("tissues' names", *study, settings=settings)

    def test_mesh_coordinates(self):
        clean = self.save("clean.nii", TUMOUR)
        self.call("mesh", self.save("brain.nii", BRAIN), "--output", "a.msh")
        mesh, expected = meshio.read(self.folder / "a.msh"), self.total(clean, "Mesh/File=a.msh")
        scan = nibabel.MGHImage(np.zeros((40, 40, 40), "u1"), np.array([[-1, 0, 0, 9], [0, 0, 1, -30], [0, -1, 0, 25], [0, 0, 0, 1.0]]))
        nibabel.save(scan, self.folder / "orig.mgz")
        for name, points in (("lps", mesh.points * [-1, -1, 1]), ("freesurfer", mesh.points - scan.header["Pxyz_c"])):
            meshio.write(self.folder / "b.vtu", meshio.Mesh(points, mesh.cells))
            self.assertAlmostEqual(self.total(clean, "Mesh/File=b.vtu", f"Mesh/Coordinates={name}",
                                              "Quantities of interest/Reference image=orig.mgz"), expected, places=6)

    def test_hidden_and_ghost_cells(self):
        points = np.array([[i, j, 0.0] for j in range(5) for i in range(5)])
        quads = np.array([5 * j + i + np.array([0, 1, 6, 5]) for j in range(4) for i in range(4)])
        row = np.arange(16) // 4

        def save(name, kept=slice(None), point_data=None, **arrays):
            cell_data = {key: [values[kept].astype("u1")] for key, values in {"tissue": 1 + row, **arrays}.items()}
            meshio.write(self.folder / name, meshio.Mesh(points, [("quad", quads[kept])], point_data, cell_data))
            return name

        def read(name):
            summary = self.results("solve", self.write("a.prm", "\n"), settings=[f"Mesh/File={name}", "Time/End time=0"])[0]
            return {t["tag"]: round(t["measure"], 9) for t in summary["mesh"]["tissues"]}, "ghost" in " ".join(summary["warnings"])

        visible = {2: 4, 3: 4, 4: 4}
        for ending in ("vtu", "vtk", "xdmf"):  # 16 marks a cell at the surface.
            self.assertEqual(read(save(f"a.{ending}", vtkGhostType=np.where(row == 0, 32, 16))), (visible, False))
        for ending in ("vtu", "vtk"):
            self.assertEqual(read(save(f"a.{ending}", point_data={"vtkGhostType": np.uint8(2 * (points[:, 1] == 0))})), (visible, False))
        save("a.vtu", row == 0)
        save("b.vtu", vtkGhostType=row == 0, tissue=np.where(row == 0, 0, 1 + row))
        self.write("all.pvtu", '<VTKFile><PUnstructuredGrid><Piece Source="a.vtu"/><Piece Source="b.vtu"/></PUnstructuredGrid></VTKFile>')
        self.assertEqual(read("all.pvtu"), ({1: 4, **visible}, False))
        self.assertEqual(read("b.vtu"), (visible, True))

    def test_no_identifier_leaves_a_header(self):
        image = nibabel.Nifti1Image(TUMOUR, AFFINE)
        image.header["descrip"] = image.header["aux_file"] = b"Doe^Jane"
        nibabel.save(image, self.folder / "named.nii")
        self.write("doses.csv", "patient name,day,therapy,dose\nDoe^Jane,0,rt,1\n")
        _, folder = self.start("named.nii", f"Radiotherapy/Course dose={SAMPLES}/ramp.dcm", "Radiotherapy/Times=0", "Sampling/Points=1",
                               command="run")
        _, other = self.start("named.nii", "Schedule/File=doses.csv")
        texts = [gzip.decompress(f.read_bytes()) if f.suffix == ".gz" else f.read_bytes() for f in [*folder.iterdir(), *other.iterdir()]]
        texts += [self.call("image", file).stdout.encode() for file in ("named.nii", SAMPLES / "ramp.dcm", SAMPLES / "ramp.nrrd")]
        for secret in (b"Doe^Jane", b"MRN4711", b"19610203"):
            self.assertFalse([text for text in texts if secret in text], secret)


unittest.main()
