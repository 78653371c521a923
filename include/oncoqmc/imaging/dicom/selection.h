#pragma once

#include <oncoqmc/imaging/dicom/catalogue.h>

namespace oncoqmc {
/// What the name of an input stands for in a DICOM export:
///
///     FOLDER            its one volume series, or else its one dose or set of structures
///     FOLDER@3          its series 3; FOLDER@CT is its one object of that modality
///     a slice's file    the series of that slice
///     a plan's file     the dose of that plan
///     FILE@GTV          one structure of an RTSTRUCT or a SEG
struct DicomSelection {
  /// Refuses a name that fits several objects, and lists them.
  explicit DicomSelection(const std::string &name);

  /// The series that the structures were drawn on, if the export holds it.
  std::optional<DicomObject> find_source_series() const;
  /// The file of the plan that the dose belongs to; empty if the export lacks it.
  std::string find_plan() const;
  /// Of the scan, as in 20260302; empty if there is none.
  std::string find_date() const;

  std::string name;
  DicomObject object;
  std::string structure; ///< The one that is chosen; empty for all.

private:
  void choose_in_folder(const std::string &folder, const std::string &choice);
  void choose_by_file(const std::string &file, const std::string &choice);
  std::optional<DicomObject> find_source(DicomKind kind) const;

  std::shared_ptr<const Catalogue> named_folder; ///< Null if a file is named.
};

/// Whether an input is a folder, a choice within one, or a DICOM file.
bool names_dicom(const std::string &name);

/// The file of a plan or a registration, from its own name or from that of its export.
std::string find_dicom_file(const std::string &name, DicomKind kind);
} // namespace oncoqmc
