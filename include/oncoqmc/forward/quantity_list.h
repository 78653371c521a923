#pragma once

#include <oncoqmc/forward/quantity.h>
#include <oncoqmc/model/model.h>

namespace oncoqmc {
/// The quantities of one study, in the order of its tables: those that are built in, and then its
/// Integrals. One that a scan shows needs Visibility.
class QuantityList {
public:
  QuantityList() = default;

  /// Refuses an integral whose name is taken.
  QuantityList(const PriorSettings &prior, const Model &model);

  std::size_t size() const { return entries.size(); }
  const QuantityEntry &operator[](std::size_t index) const { return entries.at(index); }
  auto begin() const { return entries.begin(); }
  auto end() const { return entries.end(); }

  std::vector<std::string> names() const;

  /// size() if none has this name.
  std::size_t find(const std::string &name) const;

  /// Refuses an unknown name, and blames the `parameter`. Capitals count only to tell names apart.
  std::size_t index_of(const std::string &name, const std::string &parameter = "quantity") const;

  /// The quantity whose values this one follows from; for most, itself.
  std::size_t source_of(std::size_t index) const;

private:
  std::vector<QuantityEntry> entries;
};

QuantityEntry make_quantity(const Integral &integral);
} // namespace oncoqmc
