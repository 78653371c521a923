#pragma once

#include <oncoqmc/model/equations.h>
#include <oncoqmc/solver/views.h>

namespace oncoqmc {
/// The Labels of the scans that show one and the same thing: u, or a formula of Scans/Shown. Lists
/// of labels are written as Scans/Labels is.
///
/// A label that shows a part of the tumour, as necrosis is, lies within the outlines of u up to its
/// own level. Of the higher levels of u, and of its density, it says nothing: it *hides* them. A
/// label that shows anything else, such as a lack of oxygen, hides all levels of u.
class LabelGroup {
public:
  /// The group of u comes first, if any label shows that. Without Scans/Shown, it is the only one.
  static std::vector<LabelGroup> list(const std::string &text, const Equations *equations);

  /// All labels, with 0 for those that lie outside this group's regions.
  std::string painted(bool as_outlines) const;

  /// All labels, with 1 for those that hide a level and 0 for the others; empty if none does.
  std::string hiding(double level) const;

  ViewNumber view = view_of_tumor;
  std::string own; ///< Its own labels alone.

private:
  enum class Relation { own, within, over, apart }; ///< Of a label to this group's regions.
  struct Label {
    std::string key;
    double value;
    Relation relation;
  };

  std::string print(const std::function<double(const Label &)> &value_of) const;

  std::vector<Label> labels; ///< Empty without Scans/Shown.
};
} // namespace oncoqmc
