#include <oncoqmc/base/log.h>
#include <oncoqmc/base/memory_files.h>
#include <oncoqmc/base/parameter_file.h>
#include <oncoqmc/base/text.h>

#include <algorithm>
#include <filesystem>
#include <map>

namespace oncoqmc {
namespace {
using Path = std::vector<std::string>;

/// Cuts the line at its first "#"; "\#" stands for the character itself.
std::string without_comment(const std::string &line)
{
  auto hash = line.find('#');
  while (hash != std::string::npos && hash > 0 && line[hash - 1] == '\\')
    hash = line.find('#', hash + 1);
  return trim(replace_all(line.substr(0, hash), "\\#", "#"));
}

/// A path keeps its exact characters if the file exists; any other text is simplified.
std::string plain_unless_file(const std::string &text, const std::filesystem::path &directory)
{
  std::error_code ignored;
  return std::filesystem::exists(directory / text, ignored) ? text
                                                            : trim(simplify_typography(text));
}

void read_file(const std::string &file, const Path &outer, unsigned depth, ParameterTable &table,
               std::vector<std::string> &files)
{
  files.push_back(file);
  const std::filesystem::path directory = base_of_paths_in(file);
  const auto lines = split_lines(read_text(file, false));
  Path path = outer;
  std::map<std::string, std::string> already_set;
  for (std::size_t n = 0; n < lines.size(); ++n) {
    const std::string origin = format("{}:{}", file, n + 1);
    std::string line = without_comment(lines[n]);
    while (ends_with(line, "\\") && n + 1 < lines.size())
      line = line.substr(0, line.size() - 1) + without_comment(lines[++n]);

    const auto equals = line.find('=');
    auto words = split_words(simplify_typography(line.substr(0, equals)));
    if (words.empty() && equals == std::string::npos)
      continue;
    const std::string keyword = words.empty() ? "" : lower_case(words[0]);
    const std::string name = words.empty() ? "" : join({words.begin() + 1, words.end()}, " ");

    if (keyword == "set" && equals != std::string::npos) {
      path.push_back(name);
      const std::string value = plain_unless_file(trim(line.substr(equals + 1)), directory);
      const std::string key = table.set(join(path, "/"), value, origin, directory);
      path.pop_back();
      if (const auto [first, is_new] = already_set.emplace(key, origin); !is_new)
        logging::warn(format("{}: {} was already set at {}; the later value counts.", origin, key,
                             first->second));
    } else if (keyword == "subsection" && equals == std::string::npos) {
      path.push_back(name);
      table.require_section(join(path, "/"), origin);
    } else if (keyword == "end" && name.empty() && equals == std::string::npos) {
      if (path.size() == outer.size())
        throw InputError(origin, "this \"end\" closes no subsection", "Remove it");
      path.pop_back();
    } else if (keyword == "include") {
      if (depth >= 16)
        throw InputError(origin, "the files include each other in a circle", "Remove this line");
      const auto included = line.substr(lower_case(line).find(keyword) + keyword.size());
      read_file(directory / plain_unless_file(trim(included), directory), path, depth + 1, table,
                files);
    } else
      throw InputError(origin, "cannot understand " + quote(line),
                       R"(Write "set Key = value", "subsection Name", "end" or "include FILE")");
  }
  if (path.size() != outer.size())
    throw InputError(file, format("subsection {} has no \"end\"", quote(path.back())),
                     "Add it, and check that the file is complete");
}

std::string documentation(const Parameter &parameter)
{
  return format("{} Takes {}{}.", parameter.meaning, parameter.allowed,
                parameter.unit.empty() ? "" : "; in " + parameter.unit);
}

std::string as_comment(const std::string &text, const std::string &indent)
{
  std::string comment, line = indent + "#";
  for (const auto &word : split_words(text)) {
    if (line.size() + word.size() >= 96)
      comment += std::exchange(line, indent + "#") + '\n';
    line += ' ' + word;
  }
  return comment + line + '\n';
}
} // namespace

std::vector<std::string> read_parameter_file(const std::string &file, ParameterTable &table)
{
  std::vector<std::string> files;
  read_file(file, {}, 0, table, files);
  return files;
}

void apply_override(const std::string &assignment, ParameterTable &table)
{
  const auto equals = assignment.find('=');
  if (equals == std::string::npos)
    throw InputError("--set", quote(assignment) + " has no \"=\"",
                     "Write --set \"Section/Key=value\"");
  table.set(assignment.substr(0, equals), plain_unless_file(assignment.substr(equals + 1), ""),
            "--set", "");
}

std::string print_parameters(const std::vector<Parameter> &parameters, bool commented)
{
  std::string text;
  Path open;
  const auto indent = [&] { return std::string(2 * open.size(), ' '); };
  const auto move_to = [&](const Path &path) {
    while (open.size() > path.size() || !std::equal(open.begin(), open.end(), path.begin())) {
      open.pop_back();
      text += indent() + "end\n";
    }
    while (open.size() < path.size()) {
      text += "\n" + indent() + "subsection " + path[open.size()] + '\n';
      open.push_back(path[open.size()]);
    }
  };
  for (const auto &parameter : parameters) {
    Path path = split(parameter.path, '/');
    const std::string key = path.back();
    path.pop_back();
    move_to(path);
    if (commented)
      text += as_comment(documentation(parameter), indent());
    text += indent() + trim("set " + key + " = " + replace_all(parameter.value, "#", "\\#")) + '\n';
  }
  move_to({});
  return text;
}

std::string print_parameter_manual(const std::vector<Parameter> &parameters)
{
  std::string text = "# Parameters\n\nThis page is the output of `oncoqmc parameters --markdown`. "
                     "[Commands](commands.md) describes the file syntax.\n";
  std::string section;
  for (const auto &parameter : parameters) {
    const auto slash = parameter.path.find('/');
    const std::string own =
        slash == std::string::npos ? "Top level" : parameter.path.substr(0, slash);
    if (std::exchange(section, own) != own)
      text += "\n## " + own + "\n\n| key | default | unit | meaning | allowed |\n" +
              "| --- | --- | --- | --- | --- |\n";
    text += format("| `{}` | {} | {} | {} | {} |\n", parameter.path.substr(slash + 1),
                   parameter.value.empty() ? "" : "`" + parameter.value + "`", parameter.unit,
                   parameter.meaning, parameter.allowed);
  }
  return text;
}
} // namespace oncoqmc
