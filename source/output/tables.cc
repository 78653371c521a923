#include <oncoqmc/base/csv.h>
#include <oncoqmc/base/files.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/output/tables.h>

#include <fmt/format.h>

namespace oncoqmc {
namespace {
// The headers. The first four go on with a column for each quantity.
constexpr const char *samples_header = "shift,index", *quantities_header = "time",
                     *budget_header = "source", *truncation_header = "dimensions";
constexpr const char *convergence_header = "qoi,points,solves,mean,standard_error";
constexpr const char *forecast_header =
    "qoi,time,standard_deviation,mean,standard_error,q05,q05_standard_error,q50,"
    "q50_standard_error,q95,q95_standard_error,growth_probability,"
    "growth_probability_standard_error";
constexpr const char *scans_header = "time,held_back,volume,dice,concordance,volume_error,dice_no_"
                                     "change,concordance_no_change,volume_error_no_change";
constexpr const char *spectrum_header = "field,k,eigenvalue";
constexpr const char *comparison_header =
    "plan,qoi,mean,standard_error,difference,difference_standard_error,"
    "probability_less,probability_less_standard_error,worst_mean,"
    "worst_mean_standard_error";
constexpr const char *y_header = "shift,index,weight";
constexpr const char *species_header = "species,time,integral";
constexpr const char *models_header =
    "model,log_evidence,log_evidence_standard_error,probability,probability_standard_error";
constexpr const char *dose_volume_header = "region,dose,given,new";
constexpr const char *sensitivity_header =
    "qoi,input,first_order,first_order_standard_error,total,total_standard_error";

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

std::vector<std::string> quantities_at(const SampleTable &table, std::size_t sample,
                                       std::size_t time)
{
  std::vector<std::string> cells;
  for (std::size_t q = 0; q < table.quantities.size(); ++q)
    cells.push_back(cell_of(table.at(sample, time, q)));
  return cells;
}
} // namespace

std::string cell_of(double value)
{
  return std::isnan(value) ? "" : format("{}", value);
}

bool is_table_header(const std::string &line)
{
  for (const char *header :
       {convergence_header, forecast_header, spectrum_header, comparison_header, sensitivity_header,
        scans_header, species_header, models_header, dose_volume_header, hindcasts_header,
        outcomes_header, coverages_header})
    if (line == header)
      return true;
  if (line == y_header || starts_with(line, format("{},", y_header)))
    return true;
  for (std::string header : {samples_header, quantities_header, budget_header, truncation_header})
    for (const std::string &name : Quantities::names()) {
      header += "," + name;
      // Every release has this one. Later quantities, the Integrals and the weight may follow.
      if (name == "volume_fraction" && starts_with(line + ",", header + ","))
        return true;
    }
  return false;
}

void write_samples_csv(const std::string &file, const SampleTable &table, std::uint64_t n_shifts)
{
  AtomicFile output(file);
  std::vector<std::string> cells = table.quantities.names();
  if (!table.weights.empty())
    cells.emplace_back("weight");
  output.write(row(samples_header, cells));
  for (std::size_t shift = 0; shift < n_shifts; ++shift)
    for (std::size_t sample = shift; sample < table.n_samples(); sample += n_shifts) {
      cells = quantities_at(table, sample, table.times.size() - 1);
      if (!table.weights.empty())
        cells.push_back(format("{}", table.weights[sample]));
      output.write(row(format("{},{}", shift, sample / n_shifts), cells));
    }
  output.commit();
}

void write_y_csv(const std::string &file, const WeightedSamples &samples)
{
  AtomicFile output(file);
  std::vector<std::string> titles = {y_header};
  titles.insert(titles.end(), samples.names.begin(), samples.names.end());
  output.write(join(titles, ",") + "\n");
  const std::uint64_t n_shifts = samples.n_shifts();
  for (std::size_t shift = 0; shift < n_shifts; ++shift)
    for (std::size_t sample = shift; sample < samples.size(); sample += n_shifts) {
      std::vector<double> numbers = samples.y(sample);
      numbers.insert(numbers.begin(), samples.weights[sample]);
      output.write(row(format("{},{}", shift, sample / n_shifts), numbers));
    }
  output.commit();
}

std::string convergence_csv(const Forecast &results)
{
  std::string text = format("{}\n", convergence_header);
  for (const QuantityResults &quantity : results.quantities)
    for (const auto &[points, solves, mean] : quantity.convergence)
      text += row(format("{},{},{}", quantity.entry.name, points, solves), {mean});
  return text;
}

std::string forecast_csv(const Forecast &results)
{
  std::string text = format("{}\n", forecast_header);
  const auto add_rows = [&](const std::string &name, const QuantityResults &quantity) {
    for (std::size_t t = 0; t < quantity.times.size(); ++t) {
      const Description &at = quantity.forecast[t];
      text += row(format("{},{},{}", name, quantity.times[t], at.standard_deviation),
                  {at.mean, at.q05, at.q50, at.q95, quantity.growth_probability[t]});
    }
  };
  for (const QuantityResults &quantity : results.quantities)
    add_rows(quantity.entry.name, quantity);
  for (std::size_t s = 0; s < results.species.size(); ++s)
    add_rows("species." + results.table.species[s], results.species[s]);
  return text;
}

std::string quantities_csv(const SampleTable &single_sample)
{
  std::string text = row(quantities_header, single_sample.quantities.names());
  for (std::size_t t = 0; t < single_sample.times.size(); ++t)
    text += row(format("{}", single_sample.times[t]), quantities_at(single_sample, 0, t));
  return text;
}

std::string species_csv(const SampleTable &single_sample)
{
  std::string text = format("{}\n", species_header);
  for (std::size_t s = 0; s < single_sample.species.size(); ++s)
    for (std::size_t t = 0; t < single_sample.times.size(); ++t)
      text += row(
          single_sample.species[s],
          std::array{single_sample.times[t], single_sample.at(0, t, single_sample.of_species(s))});
  return text;
}

std::string models_csv(const std::vector<CandidateModel> &models)
{
  std::string text = format("{}\n", models_header);
  for (const CandidateModel &model : models)
    text += row(csv_text(model.name), {model.log_evidence.estimate(), model.probability});
  return text;
}

std::string spectrum_csv(const FieldBasis &fields)
{
  std::string text = format("{}\n", spectrum_header);
  for (unsigned f = 0; f < n_fields; ++f)
    if (const auto &spectrum = fields.spectrum(f))
      for (std::size_t k = 0; k < spectrum->eigenvalues.size(); ++k)
        text +=
            format("{},{},{}\n", lower_case(input_sections[f]), k + 1, spectrum->eigenvalues[k]);
  return text;
}

std::string comparison_csv(const std::vector<Plan> &plans)
{
  std::string text = format("{}\n", comparison_header);
  for (const Plan &plan : plans)
    for (const QuantityResults &own : plan.results.quantities) {
      const PairedDifference &difference = plan.difference[own.index];
      text +=
          row(csv_text(plan.name) + "," + own.entry.name,
              {own.at_end().mean, difference.mean, difference.probability_less, own.worst_mean});
    }
  return text;
}

std::string dose_volume_csv(const DoseVolumes &histograms)
{
  std::string text = format("{}\n", dose_volume_header);
  for (const auto &[name, plans] : histograms.regions)
    for (const double dose : histograms.doses_to_list())
      text += row(csv_text(name),
                  std::array{dose, plans[0].share_from(dose), plans[1].share_from(dose)});
  return text;
}

std::string budget_csv(const Budget &budget)
{
  std::string text = row(budget_header, budget.quantities.names());
  for (unsigned source = 0; source < n_sources; ++source)
    text += row(source_names[source], budget.errors[source]);
  return text;
}

std::string truncation_csv(const Budget &budget)
{
  std::string text = row(truncation_header, budget.quantities.names());
  for (const auto &[dimensions, error] : budget.truncation)
    text += row(format("{}", dimensions), error);
  return text;
}

std::string scans_csv(const Assessment &assessment)
{
  std::string text = format("{}\n", scans_header);
  for (const auto &[time, is_held_back, volume, total, fitted, no_change] : assessment.scores)
    text += row(format("{},{}", time, is_held_back),
                std::array{cell_of(volume), cell_of(fitted.dice), cell_of(fitted.concordance),
                           cell_of(fitted.volume_error), cell_of(no_change.dice),
                           cell_of(no_change.concordance), cell_of(no_change.volume_error)});
  return text;
}

std::string sensitivity_csv(const Sensitivity &sensitivity)
{
  std::string text = format("{}\n", sensitivity_header);
  for (std::size_t q = 0; q < sensitivity.indices.size(); ++q)
    for (const unsigned input : sensitivity.listed_inputs()) {
      const auto &[first_order, total] = sensitivity.indices[q][input];
      text += row(sensitivity.quantities[q] + "," + sensitivity.prior.name_of(input),
                  {first_order, total});
    }
  return text;
}
} // namespace oncoqmc
