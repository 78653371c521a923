#include <oncoqmc/solver/systems/system_trajectory.h>

#include <algorithm>

namespace oncoqmc {
namespace {
constexpr std::size_t slots_in_chunk = 512; // A huge page.
}

std::vector<const LaneVector *> SystemTrajectory::Recalled::pointers() const
{
  std::vector<const LaneVector *> list;
  for (const LaneVector &values : species)
    list.push_back(&values);
  return list;
}

SystemTrajectory::SystemTrajectory(SystemStepper &stepper, double most_bytes)
    : stepper(stepper), workspace(stepper.workspace), most_bytes(most_bytes)
{
  for (Recalled *recalled : {&before, &after}) {
    recalled->awake = BlockSet(workspace.n_vertices());
    for (unsigned s = 0; s < workspace.n_species(); ++s)
      recalled->species.emplace_back(workspace.n_vertices(), Lanes::all(workspace.rest.value(s)));
  }
}

Lanes *SystemTrajectory::slot(std::size_t index)
{
  if (index / slots_in_chunk == workspace.kept_chunks.size())
    workspace.kept_chunks.emplace_back(slots_in_chunk * block_size);
  return &workspace.kept_chunks[index / slots_in_chunk][index % slots_in_chunk * block_size];
}

void SystemTrajectory::keep_state()
{
  const SystemState &state = workspace.state;
  entries.push_back({n_slots, state.awake.size()});
  for (const auto &block : state.awake) {
    order.add(block.number);
    for (const SpeciesState &species : state.species)
      std::copy_n(&species.values[block.first], block.count, slot(n_slots++));
  }
}

void SystemTrajectory::start_keeping(std::size_t segment)
{
  loaded_segment = segment;
  n_slots = 0;
  entries.clear();
  order = BlockSet(workspace.n_vertices());
  keep_state();
}

StepFailure SystemTrajectory::record(const PackObserver &observer)
{
  // A segment's start takes the memory of a few states, so shorter segments would not save any.
  constexpr std::size_t fewest_states = 8;
  operation_of_state.clear();
  segments.clear();
  return stepper.run(observer, [&](std::size_t operation) {
    operation_of_state.push_back(operation);
    const auto n_bytes = static_cast<double>(n_slots * block_size * sizeof(Lanes));
    const bool is_full = on_any_rank(n_bytes > most_bytes, workspace.discretization.part().comm);
    if (!segments.empty() && !(is_full && entries.size() >= fewest_states))
      return keep_state();
    segments.push_back({operation_of_state.size() - 1, workspace.state});
    start_keeping(segments.size() - 1);
  });
}

void SystemTrajectory::load(std::size_t segment)
{
  const std::size_t first = segments[segment].first_state;
  const std::size_t last = segment + 1 < segments.size() ? segments[segment + 1].first_state
                                                         : operation_of_state.size() - 1;
  workspace.state = segments[segment].start;
  start_keeping(segment);
  stepper.replay(operation_of_state[first] + 1, operation_of_state[last] + 1,
                 [&](std::size_t) { keep_state(); });
}

void SystemTrajectory::fetch(std::size_t number, Recalled &recalled)
{
  if (std::exchange(recalled.number, number) == number)
    return;
  const Entry &entry = entries.at(number - segments[loaded_segment].first_state);
  const BlockSet earlier = std::exchange(recalled.awake, BlockSet(workspace.n_vertices()));
  std::size_t next_slot = entry.first_slot;
  for (std::size_t place = 0; place < entry.n_blocks; ++place) {
    const BlockSet::Block &block = order[place];
    recalled.awake.add(block.number);
    for (LaneVector &values : recalled.species)
      std::copy_n(slot(next_slot++), block.count, &values[block.first]);
  }
  for (const auto &block : earlier)
    for (unsigned s = 0; s < recalled.species.size() && !recalled.awake.has(block.number); ++s)
      std::fill_n(&recalled.species[s][block.first], block.count,
                  Lanes::all(workspace.rest.value(s)));
}

void SystemTrajectory::recall(std::size_t operation)
{
  const std::size_t last =
      std::upper_bound(operation_of_state.begin(), operation_of_state.end(), operation) -
      operation_of_state.begin() - 1;
  const std::size_t first = last > 0 && operation_of_state[last] == operation ? last - 1 : last;
  std::size_t segment = segments.size() - 1;
  while (segments[segment].first_state > first)
    --segment;
  if (segment != loaded_segment)
    load(segment);

  // One of the two has been recalled for the neighbouring operation.
  if (first < last && (after.number == first || before.number == last))
    std::swap(before, after);
  fetch(first, before);
  fetch(last, after);
}
} // namespace oncoqmc
