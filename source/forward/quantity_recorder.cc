#include <oncoqmc/base/log.h>
#include <oncoqmc/forward/quantity_recorder.h>

#include <algorithm>

namespace oncoqmc {
QuantityRecorder::QuantityRecorder(const ForwardModel &model, const Scenario &scenario,
                                   double threshold)
    : discretization(*model.discretization), scenario(scenario),
      empty(scenario.output_times(), discretization.figures.measure, model.quantities,
            model.fields.prior.species()),
      threshold(threshold), tolerance(model.solver.tolerance), wanted(scenario.moments.size())
{
  for (const Output &output : scenario.outputs)
    for (const Output::Share &share : output.shares)
      wanted[share.moment] = true;

  for (const std::size_t q : empty.stored) {
    const Quantity &quantity = *empty.quantities[q].quantity;
    Recorded entry = {quantity, {}, std::vector<Shift>(wanted.size())};
    for (std::size_t moment = 0; moment < wanted.size(); ++moment) {
      if (!wanted[moment])
        continue;
      entry.shifts[moment] =
          quantity.shift_at(scenario.moments[moment].time, model.fields.visibility);
      if (const Remnant &remnant = discretization.remnant_at(scenario.moments[moment]);
          entry.measures.count(&remnant) == 0)
        if (auto measure = quantity.make_measure(discretization, remnant))
          entry.measures[&remnant] = std::move(measure);
    }
    recorded.push_back(std::move(entry));
  }
}

SampleTable QuantityRecorder::empty_table(unsigned n_samples) const
{
  SampleTable table = empty;
  table.values.resize(n_samples * table.row_length());
  return table;
}

QuantityRecorder::Solved QuantityRecorder::solve(ForwardModel &model, const Samples &samples)
{
  Solved solved = {empty_table(samples.count), {}};
  solved.statuses = model.evaluate(
      samples, scenario, [&](PackPlace place) { return observer(samples, place, solved.table); });
  return solved;
}

PackObserver QuantityRecorder::observer(const Samples &samples, PackPlace place, SampleTable &table)
{
  const auto measured = std::make_shared<Measured>();
  for (const Recorded &entry : recorded)
    measured->emplace_back(entry.measures.empty() ? 0 : wanted.size());
  measured->resize(empty.n_at_a_time(), std::vector<Lanes>(wanted.size()));
  const auto on_state = [this, measured, y = samples.pack(place.first, place.count)](
                            std::size_t moment, const Views &state) {
    const Stopwatch stopwatch;
    const Remnant *remnant = &discretization.remnant_at(scenario.moments[moment]);
    for (std::size_t q = 0; q < recorded.size(); ++q)
      if (const Recorded &entry = recorded[q]; !entry.measures.empty())
        (*measured)[q][moment] = entry.measures.at(remnant)->value(
            {state, scenario.moments[moment].time, entry.shifts[moment].behind(threshold, y)});
    for (unsigned s = 0; s < empty.species.size(); ++s)
      (*measured)[recorded.size() + s][moment] = integral_of(state[view_of_species(s)], *remnant);
    seconds += stopwatch.seconds();
  };
  const auto on_totals = [this, measured, place, &table](const std::vector<Lanes> &totals) {
    write_rows(totals, *measured, place, table);
  };
  return {wanted, on_state, on_totals};
}

void QuantityRecorder::write_rows(const std::vector<Lanes> &totals, Measured &measured,
                                  PackPlace place, SampleTable &table)
{
  const Stopwatch stopwatch;
  for (std::vector<Lanes> &series : measured)
    if (!series.empty())
      sum_over_ranks(series, discretization.part().comm);
  for (unsigned lane = 0; lane < place.count; ++lane) {
    double *row = &table.values[(place.first + lane) * table.row_length()];
    SampleHistory history{scenario, tolerance, lane_of(totals, lane)};
    for (std::size_t q = 0; q < measured.size(); ++q) {
      history.measured = lane_of(measured[q], lane);
      const std::vector<double> values = q < recorded.size() ? recorded[q].quantity.values(history)
                                                             : history.at_outputs(history.measured);
      for (std::size_t time = 0; time < values.size(); ++time)
        row[time * measured.size() + q] = values[time];
    }
  }
  seconds += stopwatch.seconds();
}
} // namespace oncoqmc
