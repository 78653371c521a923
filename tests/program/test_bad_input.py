"""Bad input ends at once, with status 2 and one message."""

import resource
import struct
import unittest

import h5py
import pydicom
from support import SAMPLES, SMALL, SQUARE, ProgramTest


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))


class BadInput(ProgramTest):
    def test_settings(self):
        cases = {
            'Did you mean "Sampling/Points"': ["Sampling/Pionts=4"],
            "no such file": ["Mesh/File=absent.msh"],
            "[0, 1]": ["Initial condition/Type=function", "Initial condition/Function=x / 90"],
            "negative": ["Diffusion/Nominal value=0.05 - t * (x > 95) / 10"],
            "can turn negative": ["Proliferation/Uniform/Amplitude=3"],
            "not a power of two": ["Sampling/Points=100"],
            "need 4012 dimensions": ["Proliferation/Terms=4000"],
            "441 vertices": ["Diffusion/Terms=442"],
            "does not divide": ["Solver/Ranks per sample=3"],
            "2 values for 3 times": ["Radiotherapy/Times=0-2", "Radiotherapy/Dose=1,8"],
            "Time step = 0.0625 works": ["Proliferation/Model=deterministic", "Proliferation/Nominal value=10"],
        }
        for phrase, settings in cases.items():
            with self.subTest(phrase):
                message = self.refused(phrase, "check", SQUARE, settings=SMALL + settings)
                self.assertLessEqual(len(message.splitlines()), 3)
                self.refused(phrase, "run", SQUARE, ranks=2, settings=SMALL + ["Solver/Ranks per sample=2"] + settings)
        self.assertFalse((self.folder / "output").exists())

    def test_the_message_names_the_line(self):
        file = self.write("a.prm", "subsection Diffusion\n  set Nominal value = -1\nend\n")
        self.refused("a.prm:2: Diffusion/Nominal value", "run", file)

    def test_command_line(self):
        self.refused('Did you mean "solve"', "slove", SQUARE, ranks=2)
        self.refused("--help", "run")
        self.refused("no such file", "absent.prm")
        self.refused("256 terms", "solve", SQUARE, "--y", self.write("y", "0.1 0.2"))
        self.refused("power of two", "lattice", "--dimensions", 2, "--points", 100, "--output", "z")

    def test_a_failing_sample_is_named_and_ends_all_ranks(self):
        # The fastest eighth of the samples is beyond any halving.
        settings = SMALL + ["Proliferation/Spread=10", "Mesh/Box cells=4,4", "Diffusion/Model=deterministic", "Time/End time=0.125",
                            "Sampling/Points=8", "Sampling/Shifts=2"]
        messages = [self.refused("1/1024 of the Time step", "run", SQUARE, "--overwrite", status=1, ranks=ranks,
                                 settings=settings + more)
                    for ranks, more in ((1, []), (3, []), (4, ["Solver/Ranks per sample=2"]))]
        for message in messages:
            self.assertRegex(message, r"sample \d+ \(shift \d+, index \d+\)")

    def test_absurd_sizes_under_a_memory_cap(self):
        self.call("check", SQUARE, preexec_fn=cap_memory)
        with h5py.File(self.folder / "huge.h5", "w") as file:
            file.create_dataset("mesh/coordinates", (10**11, 3), "f8", chunks=(9, 3))
            file.create_dataset("mesh/topology", (10**11, 4), "i8", chunks=(9, 4))
        meshes = [
            self.write("a.msh", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n99999999999\n1 0 0 0\n"),
            self.write("b.msh", "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 1 1 1\n2 1 0 4000000000\n"),
            self.write("a.mesh", "MeshVersionFormatted 1\nDimension 3\nVertices\n2000000000\n0 0 0 0\n"),
            self.write("a.vtk", "# vtk DataFile Version 2.0\n\nBINARY\nDATASET UNSTRUCTURED_GRID\nPOINTS 900000000 double\n"),
            self.write("a.xdmf", (SAMPLES / "box2d-mixed.xdmf").read_text().replace('"20 3"', '"90000000000 3"')),
            self.folder / "huge.h5"]
        for mesh in meshes:
            self.refused(mesh.name, "check", SQUARE, settings=[f"Mesh/File={mesh}"], preexec_fn=cap_memory)
        image = bytearray((SAMPLES / "ramp-double.nii").read_bytes())
        for side in (600, 30000):
            struct.pack_into("<3h", image, 42, side, side, side)
            self.refused("a.nii", "image", self.write("a.nii", bytes(image)), preexec_fn=cap_memory)

    def test_false_sizes_in_every_image_format_and_in_vtu(self):
        self.write("voxels.raw", (SAMPLES / "voxels.raw").read_bytes())
        for side in (600, 60000):
            sizes, mgh = f"{side} {side} {side}".encode(), bytearray((SAMPLES / "ramp.mgh").read_bytes())
            struct.pack_into(">3i", mgh, 4, side, side, side)
            dose = pydicom.dcmread(SAMPLES / "ramp.dcm")
            dose.Rows = dose.Columns = side
            dose.save_as(self.folder / "a.dcm")
            files = [self.write(f"a.{kind}", (SAMPLES / f"ramp.{kind}").read_bytes().replace(b"6 5 4", sizes))
                     for kind in ("nrrd", "nhdr", "mha", "mhd")]
            for file in [*files, self.write("a.mgh", bytes(mgh)), self.folder / "a.dcm"]:
                self.refused("Error", "image", file, preexec_fn=cap_memory)
        raw = (SAMPLES / "box3d-raw.vtu").read_bytes()
        for damaged in (raw.replace(b'NumberOfPoints="60"', b'NumberOfPoints="900000000"'),
                        raw.replace(b"_" + struct.pack("<Q", 720), b"_" + struct.pack("<Q", 1 << 40))):
            self.refused("a.vtu", "check", SQUARE, settings=[f"Mesh/File={self.write('a.vtu', damaged)}"], preexec_fn=cap_memory)

    def test_samples_that_halve_their_steps_are_counted(self):
        settings = SMALL + ["Proliferation/Model=deterministic", "Proliferation/Nominal value=0.5", "Proliferation/Spread=1",
                            "Time/Time step=1", "Sampling/Points=8", "Sampling/Shifts=2"]
        # The step is too long just where y > log(2), which is 24.4% of the prior: one or two of each shift's 8 points.
        counts = [self.results("run", SQUARE, settings=settings, ranks=ranks)[0]["sampling"]["refined_samples"] for ranks in (1, 2)]
        self.assertIn(counts[0], (2, 3, 4))
        self.assertEqual(counts[0], counts[1])
        self.refused("Time step = 0.5 works", "run", SQUARE, settings=settings + ["Proliferation/Nominal value=1"])


unittest.main()
