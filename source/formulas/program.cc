#include <oncoqmc/formulas/program.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <tuple>
#include <unordered_map>

namespace oncoqmc {
namespace {
/// Nodes with the same key have the same value. It has a number's bits, a variable's symbol and
/// role, or an operation's slots.
using Key = std::pair<Operator, std::array<std::size_t, 3>>;

Key key_of(const Formula &node, const std::unordered_map<const void *, std::size_t> &slot_of)
{
  Key key = {node.op(), {}};
  if (const std::optional<double> number = node.number())
    std::memcpy(key.second.data(), &*number, sizeof(double));
  else if (node.op() == Operator::variable)
    key.second = {node.variable().symbol, static_cast<std::size_t>(node.variable().role)};
  else
    for (std::size_t k = 0; k < key.second.size(); ++k)
      key.second[k] =
          slot_of.at(node.operands()[std::min(k, node.operands().size() - 1)].identity());
  return key;
}
} // namespace

Program::Program(const Formulas &outputs, Simd simd)
{
  std::unordered_map<const void *, std::size_t> slot_of;
  std::map<Key, std::size_t> known;
  for (const Formula &node : list_nodes(outputs)) {
    const Key key = key_of(node, slot_of);
    const auto [entry, is_new] = known.try_emplace(key, slots.size());
    slot_of[node.identity()] = entry->second;
    if (!is_new)
      continue;
    slots.emplace_back().uniform = Lanes::all(node.number().value_or(0));
    if (node.op() == Operator::variable)
      variable_slots.emplace_back(node.variable(), entry->second);
    else if (!node.number())
      instructions.push_back({kernel_of(node.op(), simd), key.second, entry->second});
  }

  for (const Formula &output : outputs) {
    std::size_t slot = slot_of.at(output.identity());
    if (output.op() == Operator::variable) { // Its kernel copies.
      instructions.push_back({kernel_of(output.op(), simd), {slot, slot, slot}, slots.size()});
      slot = slots.size();
      slots.emplace_back();
    }
    output_slots.push_back(slot);
  }
  allocate_registers();
}

// A register is free again after its last reader, so that a few stay in the fastest cache.
void Program::allocate_registers()
{
  constexpr std::size_t never = SIZE_MAX;
  std::vector<std::size_t> last_reader(slots.size()), register_of(slots.size(), never), free;
  for (std::size_t n = 0; n < instructions.size(); ++n)
    for (const std::size_t slot : instructions[n].operands)
      last_reader[slot] = n;
  for (const std::size_t slot : output_slots)
    last_reader[slot] = never;

  std::size_t n_registers = 0;
  for (std::size_t n = 0; n < instructions.size(); ++n) {
    Instruction &instruction = instructions[n];
    for (const std::size_t slot : instruction.operands)
      if (last_reader[slot] == n && register_of[slot] != never)
        free.push_back(std::exchange(register_of[slot], never));
    if (free.empty())
      free.push_back(n_registers++);
    register_of[instruction.result] = instruction.in_register = free.back();
    free.pop_back();
  }
  registers.resize(n_registers * longest_block);
}

void Program::bind(const std::function<Operand(Variable)> &values_of)
{
  for (Slot &slot : slots)
    slot.values = {&slot.uniform, 0};
  for (const auto &[variable, slot] : variable_slots) {
    slots[slot].values = values_of(variable);
    slots[slot].is_on_mesh = true;
  }

  at_each_vertex.clear();
  for (const Instruction &instruction : instructions) {
    const auto [a, b, c] = instruction.operands;
    Slot &result = slots[instruction.result];
    if (slots[a].values.stride + slots[b].values.stride + slots[c].values.stride == 0)
      instruction.kernel({slots[a].values, slots[b].values, slots[c].values}, &result.uniform, 1);
    else {
      result.values = {&registers[instruction.in_register * longest_block], 1};
      at_each_vertex.push_back(instruction);
    }
  }
}

void Program::run(std::size_t first, std::size_t count)
{
  const auto in_block = [&](std::size_t slot) {
    return slots[slot].values.from(slots[slot].is_on_mesh ? first : 0);
  };
  for (const Instruction &instruction : at_each_vertex) {
    const auto [a, b, c] = instruction.operands;
    instruction.kernel({in_block(a), in_block(b), in_block(c)},
                       &registers[instruction.in_register * longest_block], count);
  }
}
} // namespace oncoqmc
