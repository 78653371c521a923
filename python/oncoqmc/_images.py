"""The commands for images. Each takes a file, an image of nibabel, or (array, affine)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from . import _core
from ._formats import Image, Voxels, to_voxels
from ._options import Array, File, Speller, encode, with_output


def _options(placement: str, quiet: bool, output: File | None = None, overwrite: bool = False) -> tuple[_core.ImageToolOptions, Speller]:
    options = with_output(_core.ImageToolOptions(), output, overwrite, quiet)
    options.placement = encode(placement)
    return options, Speller(options)


def read_image(image: File | Image, *, placement: str = "auto", quiet: bool = False) -> Voxels:
    """Any image that a study can read, DICOM too, as (array, affine)."""
    options, speller = _options(placement, quiet)
    return to_voxels(_core.read_voxels(speller.input_file("image", image), options))


def tissues(t1: File | Image, *, tumor: File | Image | None = None, mask: File | Image | None = None, placement: str = "auto",
            output: File | None = None, overwrite: bool = False, quiet: bool = False) -> Voxels:
    """Labels the brain in a T1 scan: 1 fluid, 2 grey, 3 white. Returns (array, affine)."""
    options, speller = _options(placement, quiet, output, overwrite)
    options.tumor, options.mask = speller.input_file("tumor", tumor), speller.input_file("mask", mask)
    return to_voxels(_core.label_tissues(speller.input_file("t1", t1), options))


def register(moving: File | Image, fixed: File | Image, *, moving_mask: File | Image | None = None,
             fixed_mask: File | Image | None = None, initial: File | None = None, placement: str = "auto",
             output: File | None = None, overwrite: bool = False, quiet: bool = False) -> Array:
    """Finds the rigid move between two scans of a head, as a 4 by 4 matrix.

    Any image (array, affine) in the moving scan's frame lies in the fixed one's as (array, matrix @ affine).
    """
    options, speller = _options(placement, quiet, output, overwrite)
    options.moving_mask = speller.input_file("moving_mask", moving_mask)
    options.fixed_mask = speller.input_file("fixed_mask", fixed_mask)
    options.initial = speller.input_file("initial", initial)
    return np.reshape(_core.register_scans(speller.input_file("moving", moving), speller.input_file("fixed", fixed), options), (4, 4))


def export(image: File | Image, like: File, output: File, *, kind: str = "", labels: Sequence[int | str] = (), name: str = "",
           transform: File | None = None, placement: str = "auto", overwrite: bool = False, quiet: bool = False) -> None:
    """Writes a mask as RTSTRUCT or a dose as RTDOSE, with the identity of the patient of the DICOM series `like`.

    `kind` is the command's --as: "structures" or "dose".
    """
    options, speller = _options(placement, quiet, output, overwrite)
    options.kind, options.name = encode(kind), encode(name)
    options.labels = [encode(str(label)) for label in ([labels] if isinstance(labels, str) else labels)]
    options.transform = speller.input_file("transform", transform)
    _core.export_dicom(speller.input_file("image", image), encode(like), options)
