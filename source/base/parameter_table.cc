#include <oncoqmc/base/files.h>
#include <oncoqmc/base/parameter_table.h>
#include <oncoqmc/base/text.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <utility>

namespace oncoqmc {
namespace {
std::string describe(const Bounds &bounds)
{
  if (std::isfinite(bounds.high))
    return format(" in {}{}, {}]", bounds.excludes_low ? '(' : '[', bounds.low, bounds.high);
  if (std::isfinite(bounds.low))
    return format(" {} {}", bounds.excludes_low ? ">" : ">=", bounds.low);
  return "";
}

bool contains(const Bounds &bounds, double value)
{
  return value <= bounds.high && (bounds.excludes_low ? value > bounds.low : value >= bounds.low);
}

[[noreturn]] void refuse(const Parameter &parameter, const std::string &text,
                         const std::string &hint = "")
{
  throw InputError(parameter.path, quote(text) + " is not allowed here",
                   "Give " + parameter.allowed + hint);
}

double checked_number(const Parameter &parameter, const std::string &text, const Bounds &bounds)
{
  const auto number = to_number(text);
  if (!number || !contains(bounds, *number))
    refuse(parameter, text, number ? "" : ", with a decimal point and without a unit");
  return *number;
}

std::string fold_path(const std::string &path)
{
  auto names = split(path, '/');
  std::transform(names.begin(), names.end(), names.begin(), fold);
  return join(names, "/");
}

std::string plain_text(const std::string &text)
{
  const auto number = to_number(text);
  return number ? format("{}", *number) : join(split_words(text), " ");
}

std::string resolve_path(const std::string &text, const std::string &directory, bool must_exist)
{
  namespace fs = std::filesystem;
  std::error_code ignored;
  fs::path path = fs::path(directory) / text;
  if (must_exist && !fs::exists(split_choice(path).path, ignored)) // From Windows?
    path = fs::path(directory) / replace_all(text, "\\", "/");
  // The folder is resolved, but not a linked file: its companions lie by the link.
  path = fs::absolute(path);
  return fs::weakly_canonical(path.parent_path(), ignored) / path.filename();
}

std::string last_name(const std::string &path)
{
  return path.substr(path.rfind('/') + 1);
}
} // namespace

void ParameterTable::section(const std::string &name, const std::function<void()> &declare)
{
  const std::string outer = prefix;
  sections.push_back(prefix + name);
  prefix += name + "/";
  declare();
  prefix = outer;
}

void ParameterTable::section(const std::string &name, Influence influence,
                             const std::function<void()> &declare)
{
  section(name, [&] { all_affect(influence, declare); });
}

void ParameterTable::all_affect(Influence influence, const std::function<void()> &declare)
{
  const Influence outer = std::exchange(usual_influence, influence);
  declare();
  usual_influence = outer;
}

void ParameterTable::add_entry(Parameter parameter, Setter setter)
{
  parameter.path = prefix + parameter.path;
  parameter.influence = usual_influence;
  entries.push_back(std::move(parameter));
  setters.push_back(std::move(setter));
}

void ParameterTable::add(const std::string &key, double &value, Bounds bounds,
                         const std::string &unit, const std::string &meaning)
{
  add_entry({key, format("{}", value), "a number" + describe(bounds), unit, meaning, ""},
            [&value, bounds](Parameter &parameter, const std::string &text, const std::string &) {
              value = checked_number(parameter, text, bounds);
              parameter.value = format("{}", value);
            });
}

void ParameterTable::add(const std::string &key, std::vector<double> &values, Bounds bounds,
                         const std::string &unit, const std::string &meaning)
{
  const std::string allowed = "numbers" + describe(bounds) + ", separated by commas";
  add_entry({key, join_numbers(values), allowed, unit, meaning, ""},
            [&values, bounds](Parameter &parameter, const std::string &text, const std::string &) {
              values.clear();
              for (const auto &piece : split(text, ','))
                values.push_back(checked_number(parameter, piece, bounds));
              parameter.value = join_numbers(values);
            });
}

void ParameterTable::add(const std::string &key, std::uint64_t &value, Bounds bounds,
                         const std::string &meaning)
{
  add_entry({key, format("{}", value), "a whole number" + describe(bounds), "", meaning, ""},
            [&value, bounds](Parameter &parameter, const std::string &text, const std::string &) {
              const auto number = to_integer(text);
              // 1.000 is a thousand in much of the world.
              if (!number || !contains(bounds, static_cast<double>(*number)) ||
                  ends_with(text, ".000"))
                refuse(parameter, text);
              value = *number;
              parameter.value = format("{}", value);
            });
}

void ParameterTable::add(const std::string &key, bool &value, const std::string &meaning)
{
  add_entry({key, format("{}", value), "true or false", "", meaning, ""},
            [&value](Parameter &parameter, const std::string &text, const std::string &) {
              const std::string word = fold(text);
              value = word == "true" || word == "yes" || word == "on";
              if (!value && word != "false" && word != "no" && word != "off")
                refuse(parameter, text);
              parameter.value = format("{}", value);
            });
}

void ParameterTable::add_text(const std::string &key, std::string &value, const std::string &form,
                              const std::string &unit, const std::string &meaning)
{
  add_entry({key, value, form, unit, meaning, ""},
            [&value](Parameter &parameter, const std::string &text, const std::string &) {
              parameter.value = value = plain_text(text);
            });
}

void ParameterTable::add_name(const std::string &key, std::string &value, const std::string &form,
                              const std::string &meaning)
{
  add_entry({key, value, form, "", meaning, ""},
            [&value](Parameter &parameter, const std::string &text, const std::string &) {
              parameter.value = value = join(split_words(text), " ");
            });
}

void ParameterTable::add_path(const std::string &key, std::string &value, PathKind kind,
                              const std::string &form, const std::string &meaning,
                              const std::function<bool(const std::string &)> &is_path)
{
  add_entry(
      {key, value, form, "", meaning, "", kind == PathKind::input_file && starts_with(value, "/")},
      [&value, kind, is_path](Parameter &parameter, const std::string &text,
                              const std::string &directory) {
        const bool resolve = !text.empty() && (!is_path || is_path(text));
        parameter.names_file = resolve && kind == PathKind::input_file;
        parameter.value = value =
            resolve ? resolve_path(text, directory, parameter.names_file) : text;
      });
}

void ParameterTable::add_files(const std::string &key, std::vector<std::string> &files,
                               const std::string &meaning)
{
  add_entry({key, join(files), "files, separated by commas", "", meaning, ""},
            [&files](Parameter &parameter, const std::string &text, const std::string &directory) {
              files.clear();
              for (std::size_t start = 0; start < text.size();) {
                // A comma belongs to a path if only the longer one exists.
                const auto path_to = [&](std::size_t end) {
                  return resolve_path(trim(text.substr(start, end - start)), directory, true);
                };
                const auto is_input = [&](std::size_t end) {
                  return !trim(text.substr(start, end - start)).empty() &&
                         names_input(path_to(end));
                };
                const auto next_comma = [&](std::size_t from) {
                  return std::min(text.find(',', from), text.size());
                };
                std::size_t end = next_comma(start);
                while (end < text.size() && !is_input(end))
                  end = next_comma(end + 1);
                end = is_input(end) ? end : next_comma(start);
                files.push_back(path_to(end));
                start = end + 1;
              }
              parameter.value = join(files);
            });
}

void ParameterTable::add_named_files(const std::string &key, std::vector<NamedFile> &files,
                                     const std::string &form, const std::string &meaning,
                                     NameKind kind)
{
  const auto print = [&files] {
    std::vector<std::string> pairs;
    for (const auto &[name, file] : files)
      pairs.push_back(format("{}: {}", name, file));
    return join(pairs);
  };
  const auto read = [&files, print, kind](Parameter &parameter, const std::string &text,
                                          const std::string &directory) {
    files.clear();
    for (std::size_t start = 0; start < text.size();) {
      const std::size_t colon = text.find(':', start);
      const std::string name = trim(text.substr(start, colon - start));
      const bool has_comma = kind == NameKind::word && name.find(',') != std::string::npos;
      if (colon == std::string::npos || has_comma || name.empty())
        throw InputError(parameter.path, "cannot understand " + quote(trim(text.substr(start))),
                         "Give " + parameter.allowed);
      // A path may have commas of its own, so the next pair starts at the last one before a colon.
      const std::size_t next_colon = text.find(':', text.find(',', colon));
      std::size_t end = next_colon == std::string::npos ? text.size() : text.rfind(',', next_colon);
      const auto path_to = [&](std::size_t last) {
        return resolve_path(trim(text.substr(colon + 1, last - colon - 1)), directory, true);
      };
      // If the next name is a path too, some of those commas may be its own.
      for (std::size_t comma = text.find(',', colon); kind == NameKind::path && comma < end;
           comma = text.find(',', comma + 1))
        if (names_input(path_to(comma)))
          end = comma;
      if (trim(text.substr(colon + 1, end - colon - 1)).empty())
        throw InputError(parameter.path, quote(name) + " has no file", "Give " + parameter.allowed);
      files.push_back(
          {kind == NameKind::path ? resolve_path(name, directory, true) : name, path_to(end)});
      start = end + 1;
    }
    parameter.value = print();
  };
  add_entry({key, print(), form, "", meaning, ""}, read);
}

void ParameterTable::add_text_or_file(const std::string &key, std::string &value,
                                      const std::string &form, const std::string &unit,
                                      const std::string &meaning,
                                      const std::function<bool(const std::string &)> &is_file)
{
  add_entry({key, value, form, unit, meaning, "", starts_with(value, "/")},
            [&value, is_file](Parameter &parameter, const std::string &text,
                              const std::string &directory) {
              const std::string path = resolve_path(text.empty() ? "." : text, directory, true);
              parameter.names_file = !text.empty() && !to_number(text) && is_file(path);
              parameter.value = value = parameter.names_file ? path : plain_text(text);
            });
}

void ParameterTable::add_option(const std::string &key, const std::vector<std::string> &names,
                                std::size_t initial, const std::string &meaning,
                                const std::function<void(std::size_t)> &choose)
{
  add_entry({key, names.at(initial), "one of: " + join(names), "", meaning, ""},
            [names, choose](Parameter &parameter, const std::string &text, const std::string &) {
              const auto name = std::find(names.begin(), names.end(), fold(text));
              if (name == names.end())
                refuse(parameter, text);
              choose(name - names.begin());
              parameter.value = *name;
            });
}

void ParameterTable::add_choice(const std::string &key, std::string &value,
                                const std::vector<std::string> &names, const std::string &meaning)
{
  add_option(key, names, std::find(names.begin(), names.end(), value) - names.begin(), meaning,
             [&value, names](std::size_t index) { value = names[index]; });
}

void ParameterTable::last_also_takes(const std::string &form,
                                     const std::function<bool(const std::string &)> &has_form)
{
  entries.back().allowed += form;
  setters.back() = [usual = setters.back(), has_form](Parameter &parameter, const std::string &text,
                                                      const std::string &directory) {
    if (has_form(text))
      parameter.value = text;
    else
      usual(parameter, text, directory);
  };
}

std::string ParameterTable::set(const std::string &path, const std::string &text,
                                const std::string &origin, const std::string &directory)
{
  const std::string wanted = fold_path(path);
  const auto entry = std::find_if(entries.begin(), entries.end(), [&](const Parameter &parameter) {
    return fold(parameter.path) == wanted;
  });
  if (entry == entries.end()) {
    // A right key in the wrong subsection is a likelier slip than any misspelling.
    std::vector<std::string> all, same_key;
    for (const auto &parameter : entries) {
      all.push_back(parameter.path);
      if (fold(last_name(parameter.path)) == last_name(wanted))
        same_key.push_back(parameter.path);
    }
    throw InputError(origin, "there is no parameter " + quote(path),
                     format("Did you mean \"{}\"? \"oncoqmc parameters\" lists them all",
                            nearest(path, same_key.empty() ? all : same_key)));
  }

  std::string value = trim(text);
  if (value.size() >= 2 && value.front() == '"' && value.back() == '"')
    value = trim(value.substr(1, value.size() - 2));
  entry->origin = origin;
  try {
    setters[entry - entries.begin()](*entry, value, directory);
  } catch (const InputError &error) {
    throw locate(error, entries, origin);
  }
  return entry->path;
}

void ParameterTable::require_section(const std::string &path, const std::string &origin) const
{
  if (std::none_of(sections.begin(), sections.end(),
                   [&](const std::string &name) { return fold(name) == fold_path(path); }))
    throw InputError(
        origin, "there is no subsection " + quote(path),
        format("Did you mean \"{}\"? Or is an \"end\" missing above", nearest(path, sections)));
}

InputError locate(const InputError &error, const std::vector<Parameter> &parameters,
                  const std::string &file)
{
  for (const auto &parameter : parameters)
    if (parameter.path == error.where)
      return {(parameter.origin.empty() ? file : parameter.origin) + ": " + parameter.path,
              error.cause, error.remedy};
  return error;
}
} // namespace oncoqmc
