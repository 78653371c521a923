#pragma once

#include <oncoqmc/base/errors.h>

#include <cstddef>
#include <vector>

namespace oncoqmc {
/// Takes apart a sampler's findings, which are stored as one list of numbers.
class FindingsReader {
public:
  explicit FindingsReader(const std::vector<double> &findings) : findings(findings) {}

  std::vector<double> numbers(std::size_t count)
  {
    if (count > findings.size() - n_read)
      throw Failure("the stored proposal does not fit this study.\n  Start anew with --overwrite.");
    n_read += count;
    return {findings.data() + n_read - count, findings.data() + n_read};
  }
  double number() { return numbers(1)[0]; }
  std::size_t count() { return static_cast<std::size_t>(number()); }
  std::vector<double> rest() { return numbers(findings.size() - n_read); }

private:
  const std::vector<double> &findings;
  std::size_t n_read = 0;
};
} // namespace oncoqmc
