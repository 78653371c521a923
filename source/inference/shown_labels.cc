#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/labels.h>
#include <oncoqmc/inference/shown_labels.h>

#include <algorithm>
#include <set>

namespace oncoqmc {
namespace {
using ValueTable = std::vector<std::pair<std::string, double>>;

/// Labels whose formulas are written alike share the view of the first.
std::vector<ViewNumber> views_of(const ValueTable &labels, const Equations &equations)
{
  std::vector<std::string> keys;
  for (const auto &[key, value] : labels)
    keys.push_back(fold(key));
  std::vector<ViewNumber> views(labels.size(), view_of_tumor);
  for (const Equations::Shown &shown : equations.shown) {
    const std::size_t label = std::find(keys.begin(), keys.end(), fold(shown.label)) - keys.begin();
    if (label == keys.size() || labels[label].second == 0)
      throw InputError(
          "Scans/Shown", format("Scans/Labels gives {} no value above 0", quote(shown.label)),
          label == keys.size() && !keys.empty()
              ? format("Did you mean {}? Else add it there, with the level from which it shows",
                       quote(nearest(fold(shown.label), keys)))
              : "Add it there, with the level from which it shows");
    const auto is_alike = [&](const Equations::Shown &other) {
      return are_alike(other.formula, shown.formula);
    };
    const auto first = std::find_if(equations.shown.begin(), equations.shown.end(), is_alike);
    if (!are_alike(shown.formula, equations.tumor))
      views[label] = view_of_shown(equations.n_species(), first - equations.shown.begin());
  }
  return views;
}

bool shows_part_of_tumour(ViewNumber view, const Equations &equations)
{
  const std::size_t place = view - view_of_shown(equations.n_species(), 0);
  return equations.is_part_of_tumor(equations.shown[place].formula);
}
} // namespace

std::vector<LabelGroup> LabelGroup::list(const std::string &text, const Equations *equations)
{
  if (!equations || equations->shown.empty()) {
    std::vector<LabelGroup> groups(1);
    groups[0].own = text;
    return groups;
  }

  const ValueTable table = parse_value_table(text, "Scans/Labels");
  const std::vector<ViewNumber> views = views_of(table, *equations);
  std::set<ViewNumber> seen;
  for (std::size_t l = 0; l < table.size(); ++l)
    if (table[l].second > 0)
      seen.insert(views[l]);

  std::vector<LabelGroup> groups;
  for (const ViewNumber view : seen) {
    LabelGroup &group = groups.emplace_back();
    group.view = view;
    std::vector<std::string> own;
    for (std::size_t l = 0; l < table.size(); ++l) {
      const auto &[key, value] = table[l];
      Relation relation = views[l] == view ? Relation::own : Relation::apart;
      if (view == view_of_tumor && views[l] != view)
        relation = shows_part_of_tumour(views[l], *equations) ? Relation::within : Relation::over;
      group.labels.push_back({key, value, relation});
      if (relation == Relation::own)
        own.push_back(format("{}: {}", key, value));
    }
    group.own = join(own);
  }
  return groups;
}

std::string LabelGroup::print(const std::function<double(const Label &)> &value_of) const
{
  std::vector<std::string> pairs;
  for (const Label &label : labels)
    pairs.push_back(format("{}: {}", label.key, value_of(label)));
  return join(pairs);
}

std::string LabelGroup::painted(bool as_outlines) const
{
  if (labels.empty())
    return own;
  return print([&](const Label &label) {
    const bool counts =
        label.relation == Relation::own || (as_outlines && label.relation == Relation::within);
    return counts ? label.value : 0;
  });
}

std::string LabelGroup::hiding(double level) const
{
  const auto hides = [level](const Label &label) {
    return label.relation == Relation::over ||
           (label.relation == Relation::within && label.value < level);
  };
  if (std::none_of(labels.begin(), labels.end(), hides))
    return "";
  return print([&](const Label &label) { return hides(label) ? 1 : 0; });
}
} // namespace oncoqmc
