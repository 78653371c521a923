#include <oncoqmc/base/files.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/study/identity.h>

namespace oncoqmc {
namespace {
constexpr std::string_view content_mark = "content ";

std::string canonical(const std::string &value)
{
  const auto number = to_number(value);
  return number && value.size() < 16 ? format("{}", *number) : replace_all(fold(value), ", ", ",");
}

std::string content(std::uint64_t hash)
{
  return format("{}{:016x}", content_mark, hash);
}

Identity defaults()
{
  Identity values;
  for (const Parameter &parameter : StudySettings().list())
    values[parameter.path] = canonical(parameter.value);
  return values;
}
} // namespace

Identity identify(const StudyInputs &inputs)
{
  const MeshFigures &mesh = inputs.discretization->figures;
  const Identity usual = defaults();
  Identity identity;
  collectively(inputs.groups().world, [&] {
    for (const Parameter &parameter : inputs.settings.list()) {
      const std::string &value = parameter.value;
      if (parameter.is_incidental || canonical(value) == usual.at(parameter.path))
        continue;
      // A mesh can lie in several files, so its own hash stands for them.
      identity[parameter.path] = !parameter.names_file           ? canonical(value)
                                 : parameter.path == "Mesh/File" ? content(mesh.hash)
                                 : is_image_file(value)
                                     ? content(hash_image(value, inputs.settings.images.placement))
                                     : content(hash_file(value));
    }
  });
  std::string names;
  for (const auto &[tag, name] : mesh.tissue_names)
    names += format("{}:{}\n", tag, fold(name));
  identity["the tissues' names in Mesh/File"] = content(hash_bytes(names.data(), names.size()));
  return identity;
}

std::vector<std::string> differences(const Identity &first, const Identity &second)
{
  // What is no parameter counts only if both know it: format 1 has no tissue names.
  Identity before = first, now = second;
  before.merge(defaults());
  now.merge(defaults());
  std::vector<std::string> phrases;
  for (const auto &[path, value] : now) {
    const auto other = before.find(path);
    if (other == before.end() || canonical(other->second) == canonical(value))
      continue;
    const bool is_file =
        starts_with(other->second, content_mark) || starts_with(value, content_mark);
    phrases.push_back(is_file
                          ? path + " (the file's content)"
                          : format("{} ({} against {})", path, quote(other->second), quote(value)));
  }
  return phrases;
}
} // namespace oncoqmc
