#include <map>

#include <fmt/format.h>

#include <feeds/files.hpp>

#include "console.hpp"
#include "fit_report.hpp"
#include "host.hpp"
#include "input.hpp"
#include "training_arguments.hpp"

namespace durcast::cli {
namespace {

struct FitArguments {
  InputArguments input;
  TrainingArguments training;
  std::string output;
  bool json = false;
  std::uint64_t max_order = 0;
};

/// Throws if some pair of a stream and a model was fitted for no symbol at all.
void require_each_pairing(std::span<const detail::TrainedStream> trained,
                          const std::string& output) {
  std::map<std::pair<std::size_t, std::string>, std::string> failed;
  std::map<std::pair<std::size_t, std::string>, bool> fitted;
  std::size_t place = 0;
  for (std::size_t i = 0; i < trained.size(); ++i) {
    const StreamModels& entry = trained[i].models;
    place = i > 0 && trained[i - 1].models.symbol == entry.symbol ? place + 1 : 0;
    for (const Fit& fit : entry.fits) fitted[{place, fit.spec.name}] = true;
    for (const detail::ModelChoice& choice : trained[i].orders)
      fitted[{place, choice.model}] = true;
    for (const auto& [model, reason] : trained[i].failures) {
      failed.try_emplace({place, model},
                         fmt::format("{} on {}: {}", model, entry.stream.name(), reason));
    }
  }
  for (const auto& [pairing, message] : failed) {
    if (fitted.contains(pairing)) continue;
    throw std::runtime_error(message + (output.empty() ? "" : "; nothing was saved"));
  }
}

void fit(FitArguments& arguments) {
  detail::TrainingOptions options =
      arguments.training.checked({detail::default_plain_model, detail::default_burst_model});
  options.keep_best_only = options.default_models;
  options.max_order = arguments.max_order;
  const auto has_orders = [&](const std::string& model) {
    return !order_candidates(model, options.max_order).empty();
  };
  if (options.max_order > 0 && std::ranges::none_of(options.models, has_orders)) {
    throw std::invalid_argument(
        "--max-order needs a model from acd to bc2 whose orders are not given");
  }
  arguments.input.market.opening_window = options.market.opening_window;
  detail::check_output_path(arguments.output, arguments.input.files_read());
  ThinnedInput input(arguments.input, uses_covariates(options));
  const std::vector<detail::SpellSeries> series = input.collect();
  check_clock(series, options);
  options.market = input.market();

  std::vector<detail::TrainedStream> trained;
  {
    ProgressBar bar("Fitting");
    options.fit.progress = [&bar](double share) { bar.update(share); };
    trained = detail::train(series, options);
  }
  check_stop();
  Host* const host = Host::current();
  if (host != nullptr) host->documents["json"] = fit_json(trained);
  if (arguments.output != "-")
    print_result(arguments.json ? fit_json(trained) : fit_table(trained));
  require_each_pairing(trained, arguments.output);
  warn_of_fits(trained);

  ModelSet models{.market = options.market};
  for (detail::TrainedStream& stream : trained) {
    if (!stream.models.fits.empty()) models.streams.push_back(std::move(stream.models));
  }
  if (host != nullptr) host->models_out = models;
  if (arguments.output.empty()) return;
  models.save(arguments.output);
  if (arguments.output != "-") note(fmt::format("Saved the models to {}.", arguments.output));
}

}  // namespace

Command fit_command() {
  const auto arguments = std::make_shared<FitArguments>();
  Command command{
      .name = "fit",
      .summary = "Estimate models for each symbol and stream, by maximum likelihood",
      .footer = model_help() +
                fmt::format("\nWithout --model it tries {} and, given {} spells,\n{}, and keeps "
                            "the one with the lower BIC.\n",
                            detail::default_plain_model, detail::fewest_spells_for_bursts,
                            detail::default_burst_model) +
                "\nA price or volume stream without a number chooses its own threshold. An input\n"
                "whose only column is 'duration' is fitted as it stands.\n\n"
                "Examples:\n"
                "  durcast fit ticks.csv -o models.json\n"
                "  durcast fit ticks.csv --stream price:0.02 \\\n"
                "      --model log1/gengamma --model scd/weibull -o models.json",
      .options = arguments->input.options(),
      .run = [arguments] { fit(*arguments); }};
  command.add(arguments->input.stream_options());
  command.add(arguments->training.options("see below"));
  command.add({{"--max-order", &arguments->max_order, "N",
                "Choose the lag orders by BIC, from (1,1) to (N,N) (default 0: no)"},
               {"-o,--output", &arguments->output, "FILE", "Save the models here, for 'run'"},
               {"--json", &arguments->json, "", "Print the estimates as JSON"}});
  return command;
}

}  // namespace durcast::cli
