"""Diffusion along the directions of a tensor image."""

import unittest

import meshio
import nibabel
import numpy as np
from scipy.spatial.transform import Rotation
from support import SQUARE, ProgramTest

AXES = Rotation.from_rotvec([0.3, -0.5, 0.6]).as_matrix()
TENSOR = AXES @ np.diag([1.6, 0.5, 0.3]) @ AXES.T * 1e-3
FSL, MRTRIX = ([0, 0, 0, 1, 1, 2], [0, 1, 2, 1, 2, 2]), ([0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2])
LOWER, FULL = np.tril_indices(3), tuple(np.indices((3, 3)).reshape(2, -1))
PLAIN = ["Diffusion/Model=deterministic", "Proliferation/Model=deterministic", "Radiotherapy/Times=", "Chemotherapy/Times=",
         "Diffusion/Nominal value=1", "Proliferation/Nominal value=0", "Time/Scheme=second order", "Time/End time=2",
         "Time/Forecast times=2", "Initial condition/Width=3", "Initial condition/Center=15,15,15", "Mesh/Box size=30,30,30"]
TURNS = Rotation.random(216, random_state=1).as_matrix().reshape(6, 6, 6, 3, 3)
SCATTERED = (TURNS * [1.6, 0.5, 0.3]) @ np.swapaxes(TURNS, -1, -2)
TILT = 7 * Rotation.from_rotvec([0.1, 0.2, -0.1]).as_matrix()
OBLIQUE = nibabel.affines.from_matvec(TILT, 15 - TILT @ np.full(3, 2.5))


class Tensors(ProgramTest):
    def save(self, name, values, affine):
        nibabel.save(nibabel.Nifti1Image(values, affine), self.folder / name)
        return f"Diffusion/Tensor={name}"

    def test_gaussian_follows_the_exact_solution(self):
        image = self.save("t.nii", np.tile(TENSOR[MRTRIX], (2, 2, 2, 1)), np.diag([40, 40, 40, 1]))
        for dimension, cells, engine in ((3, "simplex", "ensemble"), (3, "hypercube", "distributed"), (2, "hypercube", "ensemble"), (2, "simplex", "distributed")):
            squared = np.linalg.matrix_power(TENSOR[:dimension, :dimension], 2)
            covariance = 9 * np.eye(dimension) + 4 * dimension * squared / np.trace(squared)
            errors = []
            for n in (16, 32):
                state = meshio.read(self.results("solve", SQUARE, settings=PLAIN + [
                    image, "Diffusion/Tensor layout=mrtrix", "Diffusion/Anisotropy=2", f"Solver/Engine={engine}", f"Mesh/Cell type={cells}",
                    f"Time/Time step={8 / n}", *(f"{key}={','.join([str(value)] * dimension)}" for key, value in
                                                 (("Mesh/Box size", 30), ("Mesh/Box cells", n), ("Initial condition/Center", 15)))])[1] / "solution-0001.vtu")
                x = state.points[:, :dimension] - 15
                exact = np.sqrt(9**dimension / np.linalg.det(covariance)) * np.exp(-np.sum(x @ np.linalg.inv(covariance) * x, axis=1) / 2)
                errors.append(np.sqrt(np.sum((state.point_data["u"] - exact) ** 2) / n**dimension))
            self.assertAlmostEqual(np.log2(errors[0] / errors[1]), 2, delta=0.15, msg=(dimension, cells, engine))

    def test_layouts_and_handedness_give_one_result(self):
        mirrored = OBLIQUE @ [[-1, 0, 0, 5], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
        values = np.array([1.6, 0.5, 0.3])
        cases = []
        for name, affine, vectors in (("right", OBLIQUE, TURNS), ("left", mirrored, TURNS[::-1])):
            # FSL's axes are those of the left-handed storage, whichever the file has.
            in_fsl = (mirrored[:3, :3] / 7).T @ vectors
            for layout, order, own in (("mrtrix", MRTRIX, vectors), ("fsl", FSL, in_fsl)):
                tensors = (own * values) @ np.swapaxes(own, -1, -2)
                cases.append([self.save(f"{name}-{layout}.nii", tensors[..., order[0], order[1]], affine), f"Diffusion/Tensor layout={layout}"])
            for k in range(3):
                self.save(f"{name}_L{k + 1}.nii.gz", np.full((6, 6, 6), values[k]), affine)
                self.save(f"{name}_V{k + 1}.nii.gz", in_fsl[..., k], affine)
            cases.append([f"Diffusion/Tensor={name}"])
        settings = PLAIN + ["Mesh/Box cells=10,10,10", "Proliferation/Nominal value=x * y / 500", "Diffusion/Spread=0.5"]
        found = [self.results("solve", SQUARE, "--gradient", settings=settings + more)[0]["qoi"]["total_cellularity"]
                 for more in cases + [cases[0] + ["Solver/Engine=distributed"], cases[0] + ["Diffusion/Anisotropy=0"], []]]
        slopes = [q["gradient"][0] for q in found]
        np.testing.assert_allclose(slopes[:-2], slopes[0], rtol=1e-6)
        np.testing.assert_allclose(slopes[-2], slopes[-1], rtol=1e-9)
        self.assertGreater(abs(slopes[0] / slopes[-1] - 1), 1e-3)
        self.refused("does not say", "check", SQUARE, settings=settings + cases[0][:1])
        self.refused("positive definite", "check", SQUARE, settings=settings + [cases[0][0], cases[1][1]])

    def slope(self, *settings):
        """The derivative by the diffusivity, which feels the tensors' directions."""
        common = ["Mesh/Box cells=6,6,6", "Proliferation/Nominal value=x * y / 500", "Diffusion/Spread=0.5"]
        return self.results("solve", SQUARE, "--gradient", settings=[*PLAIN, *common, *settings])[0]["qoi"]["total_cellularity"]["gradient"][0]

    def nrrd(self, kind, entries, space, signs, frame):
        """On the grid of SCATTERED. `signs` take RAS to the space, and the columns of `frame` are in that."""
        def vectors(matrix):
            return " ".join("({},{},{})".format(*column) for column in matrix.T)

        placed = np.diag(signs) @ OBLIQUE[:3]
        self.write("t.nrrd", (f"NRRD0005\ntype: double\ndimension: 4\nspace: {space}\nsizes: {entries.shape[-1]} 6 6 6\n"
                              f"kinds: {kind} space space space\nspace directions: none {vectors(placed[:, :3])}\n"
                              f"space origin: {vectors(placed[:, 3:])}\nmeasurement frame: {vectors(frame)}\n"
                              "endian: little\nencoding: raw\n\n").encode() + np.moveaxis(entries, -1, 0).tobytes("F"))
        return "Diffusion/Tensor=t.nrrd"

    def as_mrtrix(self, tensors, affine=OBLIQUE):
        return self.save("plain.nii", tensors[..., MRTRIX[0], MRTRIX[1]], affine), "Diffusion/Tensor layout=mrtrix"

    def test_nrrd_says_its_order_and_axes(self):
        mask = np.random.default_rng(3).random((6, 6, 6, 1))
        whole, masked = (self.slope(*self.as_mrtrix(t)) for t in (SCATTERED, SCATTERED * (mask[..., None] >= 0.5)))
        self.assertGreater(abs(whole / masked - 1), 1e-3)
        for kind, order, space, signs in (("symmetric-matrix", FSL, "LPS", [-1, -1, 1]), ("masked-symmetric-matrix", FSL, "LAS", [-1, 1, 1]),
                                          ("matrix", FULL, "RAS", [1, 1, 1]), ("masked-matrix", FULL, "LPS", [-1, -1, 1])):
            in_ras = np.diag(signs) @ AXES
            entries = (in_ras.T @ SCATTERED @ in_ras)[..., order[0], order[1]]
            image = self.nrrd(f"3D-{kind}", np.concatenate([mask, entries], -1) if "masked" in kind else entries, space, signs, AXES)
            np.testing.assert_allclose(self.slope(image), masked if "masked" in kind else whole, rtol=1e-6, err_msg=kind)
        self.refused("its own order", "check", SQUARE, settings=[image, "Diffusion/Tensor layout=fsl"])

    def test_planar_tensors_serve_only_their_plane(self):
        flat = ["Mesh/Box size=30,30", "Mesh/Box cells=8,8", "Initial condition/Center=15,15"]
        image = self.nrrd("2D-symmetric-matrix", SCATTERED[..., [0, 0, 1], [0, 1, 1]], "RAS", [1, 1, 1], np.eye(3))
        np.testing.assert_allclose(self.slope(image, *flat), self.slope(*self.as_mrtrix(SCATTERED), *flat), rtol=1e-6)
        self.refused("2 by 2", "check", SQUARE, settings=PLAIN + [image, "Mesh/Box cells=2,2,2"])

    def test_nifti_intent_says_the_order(self):
        def save(tensors, affine, order=LOWER, intent=("symmetric matrix", (3,))):
            image = nibabel.Nifti1Image(tensors[..., None, order[0], order[1]], affine)
            image.header.set_intent(*intent)
            nibabel.save(image, self.folder / "t.nii")
            return "Diffusion/Tensor=t.nii"

        aligned = np.diag([7, 7, 7, 1])
        expected = self.slope(*self.as_mrtrix(SCATTERED, aligned))
        np.testing.assert_allclose(self.slope(save(SCATTERED, aligned)), expected, rtol=1e-6)
        np.testing.assert_allclose(self.slope(save(SCATTERED, aligned, FULL, ("general matrix", (3, 3)))), expected, rtol=1e-6)
        expected, voxel = self.slope(*self.as_mrtrix(SCATTERED)), OBLIQUE[:3, :3] / 7
        for name, axes in (("scanner", np.eye(3)), ("voxel", voxel), ("fsl", voxel * [-1, 1, 1])):
            image = save(axes.T @ SCATTERED @ axes, OBLIQUE)
            np.testing.assert_allclose(self.slope(image, f"Diffusion/Tensor layout={name} axes"), expected, rtol=1e-6, err_msg=name)
        for layout in ("auto", "fsl", "mrtrix"):
            self.refused("not their axes", "check", SQUARE, settings=[image, f"Diffusion/Tensor layout={layout}"])


unittest.main()
