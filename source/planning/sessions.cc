#include <oncoqmc/planning/sessions.h>

#include <algorithm>

namespace oncoqmc {
Sessions::Sessions(const std::vector<Dose> &doses, double length,
                   const std::function<bool(const Dose &)> &is_to_come)
{
  for (std::size_t first = 0, end = 0; first < doses.size(); first = end) {
    double total = 0;
    bool all_are_to_come = true;
    for (; end < doses.size() && doses[end].time - doses[first].time <= length; ++end) {
      total += doses[end].amount;
      all_are_to_come = all_are_to_come && is_to_come(doses[end]);
    }
    largest_given = std::max(largest_given, total);
    if (!all_are_to_come)
      continue;
    const double even_share = 1 / static_cast<double>(end - first);
    std::vector<Member> &members = sessions.emplace_back();
    for (std::size_t dose = first; dose < end; ++dose)
      members.push_back({dose, total > 0 ? doses[dose].amount / total : even_share});
    given_totals.push_back(total);
  }
}

void Sessions::set_totals(const Vector &totals, std::vector<Dose> &doses) const
{
  for (std::size_t session = 0; session < size(); ++session)
    if (totals[session] != given_totals[session]) // What stays, stays to the last digit.
      for (const Member &member : sessions[session])
        doses[member.dose].amount = member.share * totals[session];
}

Vector Sessions::slopes_by_totals(const std::function<double(std::size_t)> &by_dose) const
{
  Vector slopes(size());
  for (std::size_t session = 0; session < size(); ++session)
    for (const Member &member : sessions[session])
      slopes[session] += member.share * by_dose(member.dose);
  return slopes;
}

double Sessions::square_factor(std::size_t session) const
{
  double factor = 0;
  for (const Member &member : sessions[session])
    factor += member.share * member.share;
  return factor;
}
} // namespace oncoqmc
