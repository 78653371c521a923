#include <oncoqmc/base/archive.h>
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/inference/fit.h>

#include <cstdint>
#include <filesystem>

namespace oncoqmc {
namespace {
/// The fit's single numbers share one record, in this order.
struct Numbers {
  double stage, noise, cost, iterations, has_converged, unused;
};

Numbers list_numbers(const Fit &fit)
{
  const auto stage = static_cast<double>(fit.stage),
             iterations = static_cast<double>(fit.iterations);
  return {stage, fit.noise, fit.cost, iterations, fit.has_converged ? 1.0 : 0.0, 0};
}

Fit from_numbers(const Numbers &numbers)
{
  Fit fit;
  fit.stage = static_cast<Fit::Stage>(numbers.stage);
  fit.noise = numbers.noise;
  fit.cost = numbers.cost;
  fit.iterations = static_cast<unsigned>(numbers.iterations);
  fit.has_converged = numbers.has_converged > 0;
  return fit;
}
} // namespace

void write_fit(const std::string &file, const std::string &key, const Fit &fit)
{
  ArchiveWriter archive(file, stored::fit);
  archive.write(key);
  archive.write(std::vector{list_numbers(fit)});
  archive.write(fit.mode);
  archive.write(fit.proposal);
  archive.write(fit.hessian.values);
  for (const Vector &vector : fit.hessian.vectors)
    archive.write(vector);
  archive.write(std::vector{fit.trial});
  archive.commit();
}

std::optional<Fit> read_fit(const std::string &file, const std::string &key)
{
  if (std::error_code absent; !std::filesystem::exists(file, absent))
    return std::nullopt;
  try {
    ArchiveReader archive(file, stored::fit);
    if (archive.read<std::string>() != key)
      return std::nullopt;
    Fit fit = from_numbers(archive.read<std::vector<Numbers>>().at(0));
    fit.mode = archive.read<Vector>();
    fit.proposal = archive.read<Vector>();
    fit.hessian.values = archive.read<Vector>();
    while (fit.hessian.vectors.size() < fit.hessian.values.size())
      fit.hessian.vectors.push_back(archive.read<Vector>());
    if (archive.has(stored::result_of_trial))
      fit.trial = archive.read<std::vector<Trial>>().at(0);
    return fit;
  } catch (const DamagedArchive &damage) {
    logging::warn(format("{}; it is not used.", damage.what()));
    return std::nullopt;
  }
}
} // namespace oncoqmc
