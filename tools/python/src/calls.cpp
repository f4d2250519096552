#include "calls.hpp"

#include "commands/arguments.hpp"
#include "commands/run.hpp"
#include "console.hpp"
#include "report/fit_text.hpp"
#include "report/pages.hpp"

namespace durcast::python {
namespace {

SharedModels unless_empty(ModelSet models) {
  return models.streams.empty() ? nullptr : std::make_shared<ModelSet>(std::move(models));
}

Outcome call(cli::InspectArguments& arguments, const CallContext& context) {
  Observer observer = context.observer;
  observer.on_note = [&context](const Note& note) {
    if (note.severity == Note::Severity::warning) context.observer.on_note(note);
  };
  const InspectResult result = inspect(arguments.input, observer);
  cli::raise_errors(result.notes);
  return {.text = cli::inspect_text(result, in_keywords),
          .documents = {{"json", cli::inspect_json(result, in_keywords)}}};
}

/// Writes the rows to the output file if one is named, and otherwise returns them under the name
/// `table`.
Outcome rows_of(const auto& arguments, const Observer& observer, const std::string& table) {
  if (arguments.output == "-") return {.tables = {{table, arguments.table(observer)}}};
  arguments.write(observer);
  return {};
}

Outcome call(cli::ThinArguments& arguments, const CallContext& context) {
  return rows_of(arguments, context.observer, "spells");
}

Outcome call(cli::SimulateArguments& arguments, const CallContext& context) {
  if (context.models) arguments.request.models = *context.models;
  return rows_of(arguments, context.observer, "ticks");
}

Outcome call(cli::FitArguments& arguments, const CallContext& context) {
  const auto result = std::make_shared<const FitResult>(arguments.call(context.observer));
  arguments.save(*result, context.observer);
  return {.text = cli::fit_text(*result),
          .table_makers = {{"spells", [result] { return cli::residual_table(*result); }}},
          .documents = {{"json", result->to_json()}},
          .report = [result] { return cli::fit_page(*result); },
          .models = unless_empty(result->models())};
}

Outcome call(cli::BacktestArguments& arguments, const CallContext& context) {
  const auto result = std::make_shared<const BacktestResult>(arguments.call(context.observer));
  arguments.save(*result, context.observer);
  const auto forecasts = [result, levels = arguments.forecast_levels()] {
    return cli::forecast_table(*result, levels);
  };
  return {.text = in_keywords(cli::backtest_text(*result)),
          .table_makers = {{"forecasts", forecasts}},
          .documents = {{"json", result->to_json()}},
          .report = [result] { return cli::backtest_page(*result); },
          .models = unless_empty(result->models())};
}

Outcome call(cli::RunArguments& arguments, const CallContext& context) {
  Outcome outcome;
  std::shared_ptr<detail::RecordTables> tables;
  const auto open_sink = [&](const std::vector<double>& levels,
                             bool printed) -> std::shared_ptr<detail::RecordFormat> {
    if (!context.queue) return tables = std::make_shared<detail::RecordTables>(levels, printed);
    context.queue->set_quantiles(levels);
    return context.queue;
  };
  const auto keep_models = [&outcome](const Engine& engine) {
    outcome.models = std::make_shared<ModelSet>(engine.models());
  };
  arguments.forecasts.models_in_memory = context.models;
  cli::RunFrontEnd front_end{context.observer, context.log, false, open_sink, keep_models};
  if (!context.queue) {
    front_end.on_report = [&outcome](std::string page) {
      outcome.report = [kept = std::move(page)] { return kept; };
    };
  }
  cli::run_service(arguments, front_end);
  if (!tables) return outcome;
  if (tables->encoder) outcome.tables["forecasts"] = std::move(tables->forecasts).finish();
  outcome.tables["horizons"] = std::move(tables->horizons).finish();
  outcome.documents["records"] = std::move(tables->others);
  return outcome;
}

template <class Arguments>
Call call_of() {
  const auto arguments = std::make_shared<Arguments>();
  return {arguments->options(),
          [arguments](const CallContext& context) { return call(*arguments, context); }};
}

}  // namespace

Call call_named(std::string_view name) {
  if (name == "run") return call_of<cli::RunArguments>();
  if (name == "thin") return call_of<cli::ThinArguments>();
  if (name == "fit") return call_of<cli::FitArguments>();
  if (name == "backtest") return call_of<cli::BacktestArguments>();
  if (name == "inspect") return call_of<cli::InspectArguments>();
  if (name == "simulate") return call_of<cli::SimulateArguments>();
  throw std::invalid_argument("unknown command " + std::string(name));
}

}  // namespace durcast::python
