#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

namespace oncoqmc {
/// The plug-ins of one kind. Each adds itself from its own file, before main() starts:
///
///     const bool registered = Registry<Kind>::add({...});
///
/// An entry has a `name`, and a `position` that orders it in lists and tables.
template <typename Entry>
class Registry {
public:
  static bool add(Entry entry)
  {
    const auto later = [&](const Entry &other) { return other.position > entry.position; };
    entries().insert(std::find_if(entries().begin(), entries().end(), later), std::move(entry));
    return true;
  }

  static const std::vector<Entry> &all() { return entries(); }

  static std::vector<std::string> names()
  {
    std::vector<std::string> list;
    for (const Entry &entry : all())
      list.push_back(entry.name);
    return list;
  }

  /// The number of entries if none has this name.
  static std::size_t index_of(const std::string &name)
  {
    const auto named = [&](const Entry &entry) { return entry.name == name; };
    return std::find_if(all().begin(), all().end(), named) - all().begin();
  }

  static const Entry &named(const std::string &name) { return all().at(index_of(name)); }

private:
  static std::vector<Entry> &entries()
  {
    static std::vector<Entry> list;
    return list;
  }
};
} // namespace oncoqmc
