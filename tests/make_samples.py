"""Writes one small mesh and one small image in every format, with other people's libraries.

The mesh is a 4 x 3 (x 2) box of unit squares or cubes, cut into simplices. Its tag is 5 where
x < 1 and 7 elsewhere. The image is (i + 10 j + 100 k) / 1000 on an oblique grid.
"""

import itertools
import sys
from pathlib import Path
from typing import Any

import h5py
import meshio
import nibabel
import numpy as np

AFFINE = np.array([[0, -1.6, 1.8, 9], [2, 0, 0, -3], [0, 1.2, 2.4, -5], [0, 0, 0, 1]])


def box(dimension: int) -> tuple[Any, Any, Any]:
    shape = (4, 3, 2)[:dimension]
    number = np.arange(np.prod([n + 1 for n in shape])).reshape([n + 1 for n in shape])
    cells = []
    for corner in itertools.product(*map(range, shape)):
        for path in itertools.permutations(np.eye(dimension, dtype=int)):
            cells.append([number[tuple(p)] for p in np.cumsum([np.array(corner), *path], axis=0)])
    points = np.indices(number.shape).reshape(dimension, -1).T.astype(float)
    return points, np.array(cells), np.where(points[cells].mean(axis=1)[:, 0] < 1, 5, 7)


def write_meshes(folder: Path, dimension: int) -> None:
    points, cells, tags = box(dimension)
    kind, face = ("triangle", "line") if dimension == 2 else ("tetra", "triangle")
    padded = np.pad(points, ((0, 0), (0, 3 - dimension)))
    stem = f"{folder}/box{dimension}d"

    def mesh(name: str, nodes: Any = padded, mixed: bool = True) -> Any:
        blocks = [(face, cells[:3, :-1])] * mixed + [(kind, cells)]
        data = {name: [np.full(3, 9)] * mixed + [tags]}
        if name == "gmsh:physical":  # One elementary tag for both tissues, as converters write it.
            data["gmsh:geometrical"] = [np.ones(len(block), int) for _, block in blocks]
        return meshio.Mesh(nodes, blocks, cell_data=data)

    for binary in (False, True):
        form = "binary" if binary else "ascii"
        meshio.gmsh.write(f"{stem}-{form}.msh", mesh("gmsh:physical"), "2.2", binary)
        for version in ("4.2", "5.1"):
            meshio.write(f"{stem}-{version}-{form}.vtk", mesh("tissue"),
                         file_format="vtk42" if version == "4.2" else "vtk", binary=binary)
    meshio.write(f"{stem}.mesh", mesh("medit:ref", points))
    meshio.xdmf.write(f"{stem}-hdf.xdmf", mesh("tissue", points, mixed=False))
    meshio.xdmf.write(f"{stem}-mixed.xdmf", mesh("tissue"), data_format="XML")

    # DOLFIN lists a MeshFunction's cells again, and in parallel in another order.
    with h5py.File(f"{stem}-dolfin.h5", "w") as file:
        file["mesh/coordinates"], file["mesh/topology"] = points, cells
        file["subdomains/coordinates"], file["subdomains/topology"] = points, cells[::-1]
        file["subdomains/values"] = tags[::-1]
    size = f"{len(cells)} {dimension + 1}"
    name = "Triangle" if dimension == 2 else "Tetrahedron"
    item = f'<DataItem Dimensions="{{}}" Format="HDF">box{dimension}d-dolfin.h5:/{{}}</DataItem>'
    Path(f"{stem}-fenics.xdmf").write_text(f"""<?xml version="1.0"?>
<Xdmf Version="3.0" xmlns:xi="http://www.w3.org/2001/XInclude"><Domain>
<Grid Name="mesh"><Topology TopologyType="{name}">{item.format(size, "mesh/topology")}</Topology>
<Geometry GeometryType="{"XYZ"[:dimension]}">
{item.format(f"{len(points)} {dimension}", "mesh/coordinates")}</Geometry></Grid>
<Grid Name="tags"><xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>
<Topology TopologyType="{name}">{item.format(size, "subdomains/topology")}</Topology>
<Attribute Name="f" Center="Cell">{item.format(len(cells), "subdomains/values")}</Attribute></Grid>
</Domain></Xdmf>""")


def write_images(folder: Path) -> None:
    i, j, k = np.indices((6, 5, 4))
    values = (i + 10 * j + 100 * k) / 1000
    nibabel.save(nibabel.Nifti1Image(values, AFFINE), folder / "ramp-double.nii")
    nibabel.save(nibabel.Nifti2Image(values.astype(np.float32), AFFINE), folder / "ramp-2.nii.gz")

    scaled = nibabel.Nifti1Image(np.round(1000 * values + 50).astype(">i2"), None,
                                 nibabel.Nifti1Header(endianness=">"))
    scaled.set_data_dtype(">i2")
    scaled.set_qform(AFFINE, 1)
    scaled.header.set_slope_inter(1e-3, -0.05)
    nibabel.save(scaled, folder / "ramp-big-endian-qform.nii")

    metres = nibabel.Nifti1Image(values, np.diag([1e-3, 1e-3, 1e-3, 1]) @ AFFINE)
    metres.header.set_xyzt_units("meter")
    metres.set_qform(np.eye(4), 1)  # It contradicts the sform, which counts.
    nibabel.save(metres, folder / "ramp-metres.nii.gz")


def main() -> None:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for dimension in (2, 3):
        write_meshes(folder, dimension)
    write_images(folder)


if __name__ == "__main__":
    main()
