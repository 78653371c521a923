#include <oncoqmc/base/log.h>
#include <oncoqmc/cli/commands.h>
#include <oncoqmc/output/report.h>
#include <oncoqmc/output/terminal.h>

#include <algorithm>

namespace oncoqmc {
void check_command(const StudyOptions &options)
{
  const StudySettings settings = options.read();
  settings.with_origins([&] {
    const Stopwatch setup;
    const StudyInputs inputs = StudyInputs::read(settings, MPI_COMM_WORLD);
    inputs.check_sampling();
    std::optional<FieldBasis> fields;
    if (std::any_of(settings.prior.fields.begin(), settings.prior.fields.end(),
                    [](const FieldSettings &field) {
                      return field.n_terms() > 0 && field.model()->has_late_checks();
                    }))
      fields.emplace(inputs.make_fields(settings.prior));
    print_inputs(inputs, true);
    logging::info("The input passes all checks.");
    if (options.output.empty())
      return;
    const OutputFolder folder = options.claim_folder("check", {&inputs});
    folder.open();
    Summary summary("check", inputs, fields ? &*fields : nullptr, setup.seconds());
    const ReportedPlan reported = {&inputs, nullptr, draw_overview(inputs)};
    summary.finish(MPI_COMM_WORLD);
    folder.write("report.html", [&] { return print_report(summary, {reported}); });
    folder.conclude(summary);
  });
}
} // namespace oncoqmc
