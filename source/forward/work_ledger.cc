#include <oncoqmc/forward/work_ledger.h>

#include <utility>

namespace oncoqmc {
WorkLedger &WorkLedger::current()
{
  thread_local WorkLedger ledger;
  return ledger;
}

double WorkLedger::take_out_since(double earlier_mark)
{
  return std::exchange(serial, earlier_mark) - earlier_mark;
}

void WorkLedger::add_spread(double work, std::uint64_t n_packs)
{
  if (n_packs == 0)
    return;
  const std::uint64_t most_for_a_group = (n_packs + n_groups - 1) / n_groups;
  spread += work;
  of_busiest_group += work * static_cast<double>(most_for_a_group) / static_cast<double>(n_packs);
}

double WorkLedger::serial_share() const
{
  if (serial + spread == 0)
    return 0;
  const double share_of_time = (serial + of_busiest_group) / (serial + spread);
  return (n_groups * share_of_time - 1) / (n_groups - 1);
}
} // namespace oncoqmc
