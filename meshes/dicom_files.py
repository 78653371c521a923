"""Makes the DICOM objects of an invented clinic, for dicom_export.py and for the tests.

Arrays are indexed by column, row and slice, and affines take those indices to RAS, as in nibabel.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from pydicom import Dataset, uid
from pydicom.dataset import FileMetaDataset

Array = Any
TO_LPS = np.diag([-1.0, -1, 1, 1])
IDENTITY = dict(PatientName="Doe^Jane", PatientID="MRN4711", PatientBirthDate="19610203", PatientSex="F")


def item(**elements: Any) -> Any:
    dataset = Dataset()
    for keyword, value in elements.items():
        setattr(dataset, keyword, value)
    return dataset


def decimals(values: Array) -> list[str]:
    return [f"{value:.9g}" for value in np.ravel(values)]


def reference(dataset: Any, **more: Any) -> Any:
    return item(ReferencedSOPClassUID=dataset.SOPClassUID, ReferencedSOPInstanceUID=dataset.SOPInstanceUID, **more)


def save(dataset: Any, file: Path) -> Path:
    file.parent.mkdir(parents=True, exist_ok=True)
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian
    dataset.is_little_endian = dataset.is_implicit_VR = True
    dataset.save_as(file, write_like_original=False)
    return file


def save_all(slices: Sequence[Any], folder: Path) -> Path:
    for dataset in slices:
        save(dataset, folder / f"{dataset.SeriesNumber}-{dataset.InstanceNumber:03}.dcm")
    return folder


def orientation(affine: Array) -> dict[str, Any]:
    axes = (TO_LPS @ affine)[:3, :2]
    return dict(ImageOrientationPatient=decimals((axes / np.linalg.norm(axes, axis=0)).T))


def measures(affine: Array) -> dict[str, Any]:
    along, down, through = affine[:3, :3].T
    normal = np.cross(along, down) / np.linalg.norm(np.cross(along, down))
    return dict(PixelSpacing=decimals(np.linalg.norm([down, along], axis=1)), SliceThickness=decimals(abs(normal @ through))[0])


def position(affine: Array, layer: int) -> dict[str, Any]:
    return dict(ImagePositionPatient=decimals((TO_LPS @ affine @ [0, 0, layer, 1])[:3]))


def pixels(values: Array, bits: int, signed: bool = False) -> dict[str, Any]:
    flat = np.round(values).ravel("F")
    packed = np.packbits(flat.astype(bool), bitorder="little") if bits == 1 else flat.astype(f"<{'i' if signed else 'u'}{bits // 8}")
    return dict(Columns=values.shape[0], Rows=values.shape[1], SamplesPerPixel=1, PhotometricInterpretation="MONOCHROME2",
                BitsAllocated=bits, BitsStored=bits, HighBit=bits - 1, PixelRepresentation=int(signed),
                PixelData=packed.tobytes() + bytes(packed.nbytes % 2))


def frame_groups(affine: Array, layers: Sequence[int]) -> dict[str, Any]:
    shared = item(PlaneOrientationSequence=[item(**orientation(affine))], PixelMeasuresSequence=[item(**measures(affine))])
    return dict(NumberOfFrames=len(layers), SharedFunctionalGroupsSequence=[shared],
                PerFrameFunctionalGroupsSequence=[item(PlanePositionSequence=[item(**position(affine, k))]) for k in layers])


@dataclass
class Visit:
    """One study, with a frame of reference of its own."""

    date: str = "20260302"
    frame: str = field(default_factory=uid.generate_uid)
    study: str = field(default_factory=uid.generate_uid)

    def new(self, modality: str, sop_class: str, number: int, series_uid: str = "", **elements: Any) -> Any:
        own: dict[str, Any] = dict(
            SpecificCharacterSet="ISO_IR 100", SOPClassUID=sop_class, SOPInstanceUID=uid.generate_uid(), Modality=modality,
            StudyInstanceUID=self.study, StudyDate=self.date, StudyTime="120000", StudyID="1", FrameOfReferenceUID=self.frame,
            SeriesInstanceUID=series_uid or uid.generate_uid(), SeriesNumber=number, SeriesDescription="Jane Doe, head",
            InstanceNumber=1, Manufacturer="None")
        return item(**{**IDENTITY, **own, **elements})

    def series(self, values: Array, affine: Array, number: int = 1, modality: str = "MR", slope: float = 1, intercept: float = 0) -> list[Any]:
        series_uid, sop_class = uid.generate_uid(), uid.CTImageStorage if modality == "CT" else uid.MRImageStorage
        return [self.new(modality, sop_class, number, series_uid, InstanceNumber=k + 1, ImageType=["ORIGINAL", "PRIMARY", "AXIAL"],
                         SeriesDate=self.date, PatientPosition="HFS", RescaleSlope=slope, RescaleIntercept=intercept,
                         **orientation(affine), **measures(affine), **position(affine, k),
                         **pixels((values[:, :, k] - intercept) / slope, 16, signed=True)) for k in range(values.shape[2])]

    def structure_set(self, structures: dict[str, list[Array]], slices: Sequence[Any], number: int = 20) -> Any:
        """Each structure is a list of contours, and each of those a row in RAS for each point."""
        def contour(points: Array) -> Any:
            return item(ContourGeometricType="CLOSED_PLANAR", NumberOfContourPoints=len(points), ContourData=decimals(points * np.array([-1, -1, 1])))

        series = item(SeriesInstanceUID=slices[0].SeriesInstanceUID, ContourImageSequence=[reference(s) for s in slices])
        study = item(ReferencedSOPClassUID="1.2.840.10008.3.1.2.3.1", ReferencedSOPInstanceUID=self.study, RTReferencedSeriesSequence=[series])
        numbered = list(enumerate(structures.items(), 1))
        return self.new(
            "RTSTRUCT", uid.RTStructureSetStorage, number, StructureSetLabel="Doe",
            ReferencedFrameOfReferenceSequence=[item(FrameOfReferenceUID=self.frame, RTReferencedStudySequence=[study])],
            StructureSetROISequence=[item(ROINumber=n, ROIName=name, ReferencedFrameOfReferenceUID=self.frame) for n, (name, _) in numbered],
            ROIContourSequence=[item(ReferencedROINumber=n, ROIDisplayColor=[255, 0, 0], ContourSequence=[contour(c) for c in contours])
                                for n, (_, contours) in numbered])

    def segmentation(self, masks: dict[str, Array], affine: Array, slices: Sequence[Any], number: int = 30) -> Any:
        """Empty frames are left out."""
        frames = [(n, k, mask[:, :, k]) for n, mask in enumerate(masks.values(), 1) for k in range(mask.shape[2]) if mask[:, :, k].any()]
        dataset = self.new(
            "SEG", uid.SegmentationStorage, number, SegmentationType="BINARY",
            ReferencedSeriesSequence=[item(SeriesInstanceUID=s.SeriesInstanceUID) for s in slices[:1]],
            SegmentSequence=[item(SegmentNumber=n, SegmentLabel=name) for n, name in enumerate(masks, 1)],
            **frame_groups(affine, [k for _, k, _ in frames]), **pixels(np.stack([frame for *_, frame in frames], axis=-1), 1))
        for groups, (n, *_) in zip(dataset.PerFrameFunctionalGroupsSequence, frames):
            groups.SegmentIdentificationSequence = [item(ReferencedSegmentNumber=n)]
        return dataset

    def plan(self, n_fractions: int, prescription: float, n_beams: int, number: int = 40) -> Any:
        """The beams that treat are numbered from 1. One more serves the set-up."""
        beams = [item(ReferencedBeamNumber=n + 1, BeamDose=decimals(prescription / n_fractions / n_beams)[0]) for n in range(n_beams)]
        return self.new(
            "RTPLAN", uid.RTPlanStorage, number, RTPlanLabel="Doe",
            DoseReferenceSequence=[item(DoseReferenceNumber=1, DoseReferenceType="TARGET", TargetPrescriptionDose=prescription)],
            BeamSequence=[item(BeamNumber=n + 1, TreatmentDeliveryType="TREATMENT" if n < n_beams else "SETUP") for n in range(n_beams + 1)],
            FractionGroupSequence=[item(FractionGroupNumber=1, NumberOfFractionsPlanned=n_fractions,
                                        ReferencedBeamSequence=[*beams, item(ReferencedBeamNumber=n_beams + 1)])])

    def dose(self, gray: Array, affine: Array, plan: Any, beam: int | None = None, number: int = 50) -> Any:
        """Of the whole plan, or of one of its beams."""
        step = 1e-6
        group = item(ReferencedFractionGroupNumber=1, ReferencedBeamSequence=[item(ReferencedBeamNumber=beam)])
        gap = np.sign(np.linalg.det(affine)) * np.linalg.norm(affine[:3, 2])
        return self.new(
            "RTDOSE", uid.RTDoseStorage, number, DoseUnits="GY", DoseType="PHYSICAL", DoseSummationType="BEAM" if beam else "PLAN",
            ReferencedRTPlanSequence=[reference(plan, ReferencedFractionGroupSequence=[group] if beam else [])],
            NumberOfFrames=gray.shape[2], FrameIncrementPointer=0x3004000C, GridFrameOffsetVector=decimals(gap * np.arange(gray.shape[2])),
            DoseGridScaling=step, **orientation(affine), **measures(affine), **position(affine, 0), **pixels(gray / step, 32))

    def registration(self, other: Visit, from_other: Array, number: int = 60) -> Any:
        """`from_other` takes the other visit's points to this one's."""
        def entry(frame: str, matrix: Array) -> Any:
            step = item(FrameOfReferenceTransformationMatrixType="RIGID", FrameOfReferenceTransformationMatrix=decimals(TO_LPS @ matrix @ TO_LPS))
            return item(FrameOfReferenceUID=frame, MatrixRegistrationSequence=[item(MatrixSequence=[step])])

        return self.new("REG", uid.SpatialRegistrationStorage, number,
                        RegistrationSequence=[entry(self.frame, np.eye(4)), entry(other.frame, from_other)])
