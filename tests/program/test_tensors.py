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
PLAIN = ["Diffusion/Model=deterministic", "Proliferation/Model=deterministic", "Radiotherapy/Times=", "Chemotherapy/Times=",
         "Diffusion/Nominal value=1", "Proliferation/Nominal value=0", "Time/Scheme=second order", "Time/End time=2",
         "Time/Forecast times=2", "Initial condition/Width=3", "Initial condition/Center=15,15,15", "Mesh/Box size=30,30,30"]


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
        turns = Rotation.random(216, random_state=1).as_matrix().reshape(6, 6, 6, 3, 3)
        oblique = np.eye(4)
        oblique[:3, :3] = 7 * Rotation.from_rotvec([0.1, 0.2, -0.1]).as_matrix()
        oblique[:3, 3] = 15 - oblique[:3, :3] @ np.full(3, 2.5)
        mirrored = oblique @ [[-1, 0, 0, 5], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
        values = np.array([1.6, 0.5, 0.3])
        cases = []
        for name, affine, vectors in (("right", oblique, turns), ("left", mirrored, turns[::-1])):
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


unittest.main()
