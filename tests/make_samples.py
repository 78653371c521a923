"""Writes one small mesh and one small image in every format, with other people's libraries.

The mesh is a 4 x 3 (x 2) box of unit squares or cubes, cut into simplices. Its tag is 5 where
x < 1 and 7 elsewhere. The image is (i + 10 j + 100 k) / 1000 on an oblique grid.
"""

import base64
import gzip
import itertools
import struct
import sys
import zlib
from pathlib import Path
from typing import Any

import h5py
import lz4.block
import meshio
import nibabel
import numpy as np
import pydicom

sys.path.append(str(Path(__file__).resolve().parents[1] / "meshes"))
from dicom_files import Visit, save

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


def write_appended_vtu(stem: str, points: Any, cells: Any, tags: Any) -> None:
    """Raw bytes after the XML, as CGAL writes them; or packed blocks in big-endian order, with Slicer's mark."""
    for form in ("raw", "lz4"):
        order, size = ("<", "u8") if form == "raw" else (">", "u4")
        arrays = {"Points": ("Float32", "f4", points * ([1, 1, 1] if form == "raw" else [-1, -1, 1])),
                  "connectivity": ("UInt64", "u8", cells),
                  "offsets": ("Int32", "i4", cells.shape[1] * np.arange(1, len(cells) + 1)),
                  "types": ("UInt8", "u1", np.full(len(cells), 5 if cells.shape[1] == 3 else 10)),
                  "MeshDomain": ("Int16", "i2", tags)}
        data, xml = b"", {}
        for name, (vtk_type, code, values) in arrays.items():
            xml[name] = (f'<DataArray Name="{name}" type="{vtk_type}" format="appended" offset="{len(data)}" '
                         f'NumberOfComponents="{3 if name == "Points" else 1}"/>')
            plain = values.astype(order + code).tobytes()
            if form == "raw":
                data += np.array([len(plain)], order + size).tobytes() + plain
                continue
            blocks = [lz4.block.compress(plain[i:i + 500], store_size=False) for i in range(0, len(plain), 500)]
            header = np.array([len(blocks), 500, len(plain) % 500, *map(len, blocks)], order + size)
            data += base64.b64encode(header.tobytes()) + base64.b64encode(b"".join(blocks))
        attributes, mark = ('byte_order="LittleEndian" header_type="UInt64"', "") if form == "raw" else (
            'byte_order="BigEndian" compressor="vtkLZ4DataCompressor"',
            '<FieldData><Array type="String" Name="SPACE" NumberOfTuples="1" format="ascii">76 80 83 0</Array></FieldData>')
        Path(f"{stem}-{form}.vtu").write_bytes(f"""<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="0.1" {attributes}><UnstructuredGrid>{mark}
<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}"><Points>{xml["Points"]}</Points>
<Cells>{xml["connectivity"]}{xml["offsets"]}{xml["types"]}</Cells><CellData>{xml["MeshDomain"]}</CellData>
</Piece></UnstructuredGrid><AppendedData encoding="{"raw" if form == "raw" else "base64"}">
_""".encode() + data + b"\n</AppendedData></VTKFile>\n")


def write_legacy_vtk(stem: str, points: Any, cells: Any, tags: Any) -> None:
    """In LPS, with colours and strings before tags that are signed chars."""
    def rows(values: Any) -> str:
        return "\n".join(" ".join(map(str, row)) for row in np.reshape(values, (len(values), -1)))

    n = len(cells)
    Path(f"{stem}-slicer.vtk").write_text(f"""# vtk DataFile Version 4.2
3D Slicer output. SPACE=LPS
ASCII
DATASET UNSTRUCTURED_GRID
POINTS {len(points)} float
{rows(points * [-1, -1, 1])}
CELLS {n} {cells.size + n}
{rows(np.pad(cells, ((0, 0), (1, 0)), constant_values=cells.shape[1]))}
CELL_TYPES {n}
{rows([5 if cells.shape[1] == 3 else 10] * n)}
CELL_DATA {n}
COLOR_SCALARS colour 3
{rows(np.full((n, 3), 0.5))}
FIELD FieldData 2
names 1 {n} string
{rows(["white%20matter"] * n)}
tissue 1 {n} signed_char
{rows(tags)}
""")


def write_tensor_order(folder: Path) -> None:
    """Two cells of measure 3, with their corners as DOLFIN lists them."""
    for dimension, name in ((2, "quadrilateral"), (3, "hexahedron")):
        number = np.arange(3 * 2 ** (dimension - 1)).reshape(3, *[2] * (dimension - 1))
        with h5py.File(folder / f"tensor-order-{name}.h5", "w") as file:
            file["mesh/coordinates"] = np.indices(number.shape).reshape(dimension, -1).T * [3.0, 1, 1][:dimension]
            file["mesh/topology"] = [number[i:i + 2].ravel() for i in range(2)]
            file["mesh/topology"].attrs["celltype"] = np.bytes_(name)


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
    meshio.vtu.write(f"{stem}-ascii.vtu", mesh("tissue"), binary=False)
    for compression in (None, "zlib", "lzma"):
        meshio.vtu.write(f"{stem}-{compression}.vtu", mesh("tissue"), compression=compression)
    write_appended_vtu(stem, padded, cells, tags)
    write_legacy_vtk(stem, padded, cells, tags)
    with meshio.xdmf.TimeSeriesWriter(f"{stem}-series.xdmf", data_format="XML") as series:
        series.write_points_cells(points, [(kind, cells)])
        for time in (0.0, 1.0):
            series.write_data(time, cell_data={"tissue": [tags]})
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


def write_unusual_metaimages(folder: Path, geometry: str, voxels: bytes) -> None:
    def header(lines: str) -> bytes:
        return f"ObjectType = Image\nNDims = 3\n{lines}ElementType = MET_FLOAT\nElementDataFile = LOCAL\n".encode()

    version_1 = geometry.replace("TransformMatrix", "ElementDirection").replace("Offset", "ElementOrigin")
    for name, content in (
            ("version-1", header(f"FileFormatVersion = 1\nOffset = 0 0 0\n{version_1}") + voxels),
            ("position", header(geometry.replace("Offset =", "ImagePosition:")) + voxels),
            ("padded", header(geometry) + voxels + bytes(12)),
            ("packed-padded", header(geometry + "CompressedData = True\n") + zlib.compress(voxels) + bytes(12)),
            ("block", header(geometry + "HeaderSize = 512\n").ljust(512, b"\0") + voxels),
            ("last", header(geometry + "HeaderSize = -1\n") + bytes(7) + voxels)):
        (folder / f"ramp-{name}.mha").write_bytes(content)


def write_old_slicer_images(folder: Path, values: Any) -> None:
    """Slicer 4.5 and 4.6 give the origin of a scan in which the saved box starts at the voxel (3, -2, 7)."""
    axes = ["({},{},{}".format(*column) for column in AFFINE[:3, :3].T]
    origin = "({},{},{}".format(*AFFINE[:3] @ [-3, 2, -7, 1])
    for version, space in (
            ("4.5", f"space dimension: 4\nsizes: 6 5 4 1\nspace directions: {',0) '.join(axes)},0) (0,0,0,1)\nspace origin: {origin},0)"),
            ("4.6", f"space: RAS\nsizes: 1 6 5 4\nspace directions: none {') '.join(axes)})\nspace origin: {origin})")):
        header = f"NRRD0004\ntype: float\ndimension: 4\n{space}\nendian: little\nencoding: raw\nSegmentation_Extent:=3 8 -2 2 7 10\n\n"
        (folder / f"ramp-slicer-{version}.nrrd").write_bytes(header.encode() + values.tobytes("F"))


def write_without_dictionary(file: Path, dose: Any) -> None:
    """Every element has the value representation UN."""
    syntax = b"\x02\0\x10\0UI\x14\0" + pydicom.uid.ExplicitVRLittleEndian.encode() + b"\0"
    content = bytes(128) + b"DICM\x02\0\0\0UL\x04\0" + struct.pack("<I", len(syntax)) + syntax
    for element in dose.elements():
        content += struct.pack("<HH2sHI", element.tag.group, element.tag.element, b"UN", 0, len(element.value)) + element.value
    file.write_bytes(content)


def write_other_image_formats(folder: Path) -> None:
    i, j, k = np.indices((6, 5, 4))
    values = ((i + 10 * j + 100 * k) / 1000).astype("f4")
    nibabel.save(nibabel.MGHImage(values, AFFINE), folder / "ramp.mgz")
    nibabel.save(nibabel.MGHImage(values, AFFINE), folder / "ramp.mgh")
    nibabel.save(nibabel.Nifti1Pair(values, AFFINE), folder / "pair.hdr")

    lps = np.diag([-1, -1, 1, 1]) @ AFFINE
    spacing = np.linalg.norm(lps[:3, :3], axis=0)
    (folder / "voxels.raw").write_bytes(values.astype(">f4").tobytes("F"))
    for name, space, affine, end in (
            ("ramp.nrrd", "LPS", lps, b"endian: little\nencoding: gzip\n\n" + gzip.compress(values.tobytes("F"))),
            ("ramp.nhdr", "right-anterior-superior", AFFINE, b"endian: big\nencoding: raw\ndata file: voxels.raw\n")):
        *axes, origin = ("({},{},{})".format(*column) for column in affine[:3].T)
        (folder / name).write_bytes(f"NRRD0005\ntype: float\ndimension: 3\nsizes: 6 5 4\nspace: {space}\n"
                                    f"space directions: {' '.join(axes)}\nspace origin: {origin}\n"
                                    "DICOM_0010_0010:=Doe^Jane\n".encode() + end)
    for name, end in (("ramp.mha", b"CompressedData = True\nElementDataFile = LOCAL\n" + zlib.compress(values.tobytes("F"))),
                      ("ramp.mhd", b"ElementByteOrderMSB = True\nElementDataFile = voxels.raw\n")):
        entries = {"TransformMatrix": (lps[:3, :3] / spacing).T.ravel(), "Offset": lps[:3, 3],
                   "ElementSpacing": spacing, "DimSize": values.shape}
        header = "".join(f"{key} = {' '.join(map(str, numbers))}\n" for key, numbers in entries.items())
        (folder / name).write_bytes(f"ObjectType = Image\nNDims = 3\n{header}ElementType = MET_FLOAT\n".encode() + end)
    write_unusual_metaimages(folder, header, values.tobytes("F"))
    write_old_slicer_images(folder, values)

    across, down, through = (lps[:3, :3] / spacing).T
    tags = dict(
        SOPClassUID=pydicom.uid.RTDoseStorage, SOPInstanceUID="1.2.3", Modality="RTDOSE", PatientName="Doe^Jane",
        PatientID="MRN4711", PatientBirthDate="19610203", Columns=6, Rows=5, NumberOfFrames=4,
        PixelSpacing=[spacing[1], spacing[0]], ImagePositionPatient=list(lps[:3, 3]),
        ImageOrientationPatient=list(np.round([*across, *down], 9)), FrameIncrementPointer=0x3004000C,
        GridFrameOffsetVector=list(np.round(np.arange(4) * spacing[2] * np.cross(across, down).dot(through), 9)),
        SamplesPerPixel=1, PhotometricInterpretation="MONOCHROME2", PixelRepresentation=0, BitsAllocated=16,
        BitsStored=16, HighBit=15, DoseUnits="GY", DoseType="PHYSICAL", DoseSummationType="PLAN",
        DoseGridScaling=1e-3, PixelData=(i + 10 * j + 100 * k).astype("<u2").tobytes("F"))
    dose = pydicom.Dataset()
    for key, value in tags.items():
        setattr(dose, key, value)
    dose.file_meta = pydicom.dataset.FileMetaDataset()
    dose.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
    dose.is_little_endian, dose.is_implicit_VR = True, False
    dose.save_as(folder / "ramp.dcm", write_like_original=False)
    write_without_dictionary(folder / "ramp-unknown-vr.dcm", pydicom.dcmread(folder / "ramp.dcm"))


def write_registration(folder: Path) -> None:
    shift = nibabel.affines.from_matvec(np.eye(3), [10, 0, 0])
    save(Visit().registration(Visit(), shift), folder / "shift.dcm")


def main() -> None:
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for dimension in (2, 3):
        write_meshes(folder, dimension)
    write_tensor_order(folder)
    write_images(folder)
    write_other_image_formats(folder)
    write_registration(folder)


if __name__ == "__main__":
    main()
