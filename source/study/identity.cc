#include <oncoqmc/base/files.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/study/identity.h>

#include <set>

namespace oncoqmc {
namespace {
constexpr std::string_view content_mark = "content ";
} // namespace

Identity identify(const Problem &problem)
{
  static const std::set<std::string> incidental = {"Output directory",
                                                   "Quantities of interest/Reference image",
                                                   "Sampling/Points",
                                                   "Sampling/Relative tolerance",
                                                   "Checkpoint/Interval",
                                                   "Solver/Engine",
                                                   "Solver/Ranks per sample",
                                                   "Solver/Instruction set",
                                                   "Karhunen-Loeve/Cache directory"};
  Identity identity;
  for (const auto &[path, value, allowed, unit, meaning, origin, names_file] :
       problem.settings.parameters) {
    if (incidental.count(path) > 0)
      continue;
    if (names_file) // A mesh can lie in several files, so its own hash stands for them.
      identity[path] = format("{}{:016x}", content_mark,
                              path == "Mesh/File" ? problem.figures->hash : hash_file(value));
    else
      identity[path] = replace_all(fold(value), ", ", ",");
  }
  return identity;
}

std::vector<std::string> differences(const Identity &first, const Identity &second)
{
  std::vector<std::string> phrases;
  for (const Parameter &parameter : default_parameters()) {
    const auto now = second.find(parameter.path), then = first.find(parameter.path);
    if (now == second.end())
      continue;
    const std::string before = then == first.end() ? parameter.value : then->second;
    if (before == now->second)
      continue;
    const bool is_file =
        starts_with(before, content_mark) || starts_with(now->second, content_mark);
    phrases.push_back(
        is_file ? parameter.path + " (the file's content)"
                : format("{} ({} against {})", parameter.path, quote(before), quote(now->second)));
  }
  return phrases;
}
} // namespace oncoqmc
