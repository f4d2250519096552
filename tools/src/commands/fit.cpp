#include <fmt/format.h>

#include <engine/studies/training.hpp>
#include <feeds/files.hpp>

#include "commands/arguments.hpp"
#include "console.hpp"
#include "report/fit_text.hpp"
#include "report/pages.hpp"

namespace durcast::cli {

std::vector<Option> FitArguments::options() {
  return joined({input_options(request.input),
                 stream_options(request.input),
                 training.options(request.training, request.input),
                 {{"--max-order", &request.max_order, "N",
                   "Choose the lag orders by BIC, from (1,1) to (N,N) (default 0: no)"},
                  {"--ahead", &request.ahead, "N",
                   "Forecast N spells, and their sum, from the end of the sample"},
                  {"--residuals", &residuals, "FILE",
                   "Write each spell's seasonal factor, psi, residual and PIT here"},
                  {"--report", &report, "FILE", "Write a self-contained HTML report"},
                  {"-o,--output", &output, "FILE", "Save the models here, for 'run'"},
                  {"--json", &json, "", "Print the estimates and the tests as JSON"}}});
}

FitResult FitArguments::call(const Observer& observer) {
  training.apply(request.training);
  if (output == "-" && residuals == "-")
    throw std::invalid_argument("`output` and `residuals` cannot both go to standard output");
  std::vector<std::string> in_use = files_read(request.input);
  detail::check_output_path(output, in_use);
  in_use.push_back(output);
  detail::check_output_path(residuals, in_use);
  check_table_path(residuals);
  if (report == "-") throw std::invalid_argument("`report` needs a file");
  in_use.push_back(residuals);
  detail::check_output_path(report, in_use);
  return fit(request, observer);
}

void FitArguments::save(const FitResult& result, const Observer& observer) const {
  raise_errors(result.notes, output.empty() ? "" : "; nothing was saved");
  detail::Notes notes(observer);
  if (!output.empty()) result.models().save(output);
  if (!output.empty() && output != "-") notes.info(fmt::format("Saved the models to {}.", output));
  if (!report.empty()) write_report(report, fit_page(result), notes);
  if (!residuals.empty()) write_table(residuals, residual_table(result));
  if (!residuals.empty() && residuals != "-")
    notes.info(fmt::format("Wrote the residuals to {}.", residuals));
}

Command fit_command() {
  const auto arguments = std::make_shared<FitArguments>();
  const auto run = [arguments] {
    const FitResult result = arguments->call(terminal());
    if (arguments->output != "-" && arguments->residuals != "-")
      print_result(arguments->json ? result.to_json() : fit_text(result));
    arguments->save(result, terminal());
  };
  return {
      .name = "fit",
      .summary = "Estimate models for each symbol and stream, by maximum likelihood",
      .footer = model_help() +
                fmt::format("\nWithout --model it tries {} and, given {} spells,\n{}, and keeps "
                            "the one with the lower BIC. With --covariate it\nfits {}.\n",
                            detail::default_plain_model, detail::fewest_spells_for_bursts,
                            detail::default_burst_model, detail::default_covariate_model) +
                "\nA price or volume stream without a number chooses its own threshold. A table\n"
                "of durations, such as 'thin' writes, is fitted as it stands.\n\n"
                "Examples:\n"
                "  durcast fit ticks.csv -o models.json\n"
                "  durcast fit ticks.csv --stream price:0.02 \\\n"
                "      --model log1/gengamma --model scd/weibull -o models.json\n"
                "  durcast fit ticks.csv --covariate spread --residuals residuals.csv",
      .options = arguments->options(),
      .run = run};
}

}  // namespace durcast::cli
