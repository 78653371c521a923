#include <oncoqmc/base/csv.h>
#include <oncoqmc/base/files.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/output/tables.h>

#include <fmt/format.h>

namespace oncoqmc {
namespace {
template <typename Values>
std::string row(const std::string &start, const Values &values)
{
  return format("{},{}\n", start, fmt::join(values, ","));
}

std::string row(const std::string &start, std::initializer_list<Estimate> estimates)
{
  std::vector<double> values;
  for (const auto &[value, standard_error] : estimates)
    values.insert(values.end(), {value, standard_error});
  return row(start, values);
}

PerQuantity quantities_at(const SampleTable &table, std::size_t sample, std::size_t time)
{
  PerQuantity values = {};
  for (unsigned q = 0; q < n_quantities; ++q)
    values[q] = table.at(sample, time, q);
  return values;
}
} // namespace

void write_samples_csv(const std::string &file, const SampleTable &table, std::uint64_t n_shifts)
{
  AtomicFile output(file);
  output.write(row("shift,index", quantity_names));
  for (std::size_t shift = 0; shift < n_shifts; ++shift)
    for (std::size_t sample = shift; sample < table.n_samples(); sample += n_shifts)
      output.write(row(format("{},{}", shift, sample / n_shifts),
                       quantities_at(table, sample, table.times.size() - 1)));
  output.commit();
}

std::string convergence_csv(const StudyResults &results)
{
  std::string text = "qoi,points,solves,mean,standard_error\n";
  for (unsigned q = 0; q < n_quantities; ++q)
    for (const auto &[points, solves, mean] : results.quantities[q].convergence)
      text += row(format("{},{},{}", quantity_names[q], points, solves), {mean});
  return text;
}

std::string forecast_csv(const StudyResults &results)
{
  std::string text = "qoi,time,standard_deviation,mean,standard_error,q05,q05_standard_error,q50,"
                     "q50_standard_error,q95,q95_standard_error,growth_probability,"
                     "growth_probability_standard_error\n";
  for (unsigned q = 0; q < n_quantities; ++q)
    for (std::size_t t = 0; t < results.table.times.size(); ++t) {
      const Description &at = results.quantities[q].forecast[t];
      text +=
          row(format("{},{},{}", quantity_names[q], results.table.times[t], at.standard_deviation),
              {at.mean, at.q05, at.q50, at.q95, results.quantities[q].growth_probability[t]});
    }
  return text;
}

std::string quantities_csv(const SampleTable &single_sample)
{
  std::string text = row("time", quantity_names);
  for (std::size_t t = 0; t < single_sample.times.size(); ++t)
    text += row(format("{}", single_sample.times[t]), quantities_at(single_sample, 0, t));
  return text;
}

std::string spectrum_csv(const RandomFields &fields)
{
  std::string text = "field,k,eigenvalue\n";
  for (unsigned f = 0; f < n_fields; ++f)
    if (const auto spectrum = fields.spectrum(f))
      for (std::size_t k = 0; k < spectrum->eigenvalues.size(); ++k)
        text +=
            format("{},{},{}\n", lower_case(field_sections[f]), k + 1, spectrum->eigenvalues[k]);
  return text;
}

std::string comparison_csv(const std::vector<Plan> &plans)
{
  std::string text = "plan,qoi,mean,standard_error,difference,difference_standard_error,"
                     "probability_less,probability_less_standard_error,worst_mean,"
                     "worst_mean_standard_error\n";
  for (const Plan &plan : plans)
    for (unsigned q = 0; q < n_quantities; ++q) {
      const QuantityResults &own = plan.results.quantities[q];
      text += row(csv_text(plan.name) + "," + quantity_names[q],
                  {own.at_end().mean, plan.difference[q].mean, plan.difference[q].probability_less,
                   own.worst_mean});
    }
  return text;
}

std::string budget_csv(const Budget &budget)
{
  std::string text = row("source", quantity_names);
  for (unsigned source = 0; source < n_sources; ++source)
    text += row(source_names[source], budget.errors[source]);
  return text;
}

std::string truncation_csv(const Budget &budget)
{
  std::string text = row("dimensions", quantity_names);
  for (const auto &[dimensions, error] : budget.truncation)
    text += row(format("{}", dimensions), error);
  return text;
}
} // namespace oncoqmc
