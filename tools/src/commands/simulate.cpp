#include <fmt/format.h>

#include <engine/service/service_files.hpp>
#include <feeds/files.hpp>
#include <feeds/text.hpp>

#include "commands/arguments.hpp"
#include "console.hpp"

namespace durcast::cli {
namespace {

SimulateRequest request_of(const SimulateArguments& arguments) {
  if (detail::format_of_name(arguments.output) != OutputFormat::csv)
    throw std::invalid_argument(arguments.output + ": simulate writes CSV; name a .csv file");
  detail::check_output_path(arguments.output, {arguments.models_path});
  SimulateRequest request = arguments.request;
  if (!arguments.stream.empty()) request.stream = Stream::parse(arguments.stream);
  if (!request.models && !arguments.models_path.empty())
    request.models = ModelSet::load(arguments.models_path);
  return request;
}

bool names_symbols(const ModelSet& models) {
  return models.streams.size() > 1 || !models.streams[0].symbol.empty();
}

std::vector<detail::TableColumn> simulated_columns(bool durations, bool with_symbol) {
  using detail::CellType;
  if (durations) return {{"duration", CellType::real}};
  std::vector<detail::TableColumn> columns = {{"time", CellType::time},   {"price", CellType::real},
                                              {"volume", CellType::real}, {"side", CellType::text},
                                              {"bid", CellType::real},    {"ask", CellType::real}};
  if (with_symbol) columns.insert(columns.begin() + 1, {"symbol", CellType::text});
  return columns;
}

const char* side_of(const Event& trade) { return trade.side == Side::buy ? "buy" : "sell"; }

}  // namespace

std::vector<Option> SimulateArguments::options() {
  return {
      {"--model", &request.model, "MODEL", "DYNAMICS/DISTRIBUTION (default log1/gengamma)"},
      {"--param", &request.parameters, "NAME=VALUE", "Replace a typical parameter (repeats)"},
      {"--mean", &request.mean, "TIME",
       "The mean duration at the typical parameters (default 10s)"},
      {"--models", &models_path, "FILE", "Take the model from a file that 'fit' saved"},
      {"--stream", &stream, "STREAM", "The stream that follows the model (default trade)"},
      {"--symbol", &request.symbols, "NAME", "Make ticks for this symbol (repeats)"},
      {"-n,--spells", &request.spells, "N", "Spells for each symbol (default 10000)"},
      {"--resolution", &request.resolution, "TIME", "The clock's tick (default: continuous time)"},
      {"--session", &request.market.session, "HOURS", "Trade only in these hours"},
      {"--tz", &request.market.zone, "ZONE", "IANA zone of the session (default UTC)"},
      {"--start", &request.start, "DATE", "When the ticks begin (default 2024-01-01)"},
      {"--seed", &request.seed, "N", "The same seed gives the same ticks (default 1)"},
      {"--durations", &request.durations, "", "Write a ready series of durations, not ticks"},
      {"-o,--output", &output, "FILE", "Write here, not to standard output"}};
}

Columns SimulateArguments::table(const Observer& observer) const {
  SimulateRequest asked = request_of(*this);
  std::unique_ptr<detail::MemoryTable> rows;
  bool with_symbol = false;
  asked.on_start = [&](const ModelSet& models) {
    with_symbol = names_symbols(models);
    rows = std::make_unique<detail::MemoryTable>(simulated_columns(asked.durations, with_symbol));
  };
  asked.on_duration = [&rows](double seconds) { rows->add_row().real(seconds); };
  asked.on_trade = [&](const Event& trade, const Event& quote) {
    const auto real = [](auto number) { return static_cast<double>(number.billionths) / 1e9; };
    auto row = rows->add_row();
    row.time(trade.time);
    if (with_symbol) row.text(trade.symbol.name());
    row.real(real(trade.price)).real(real(trade.size)).text(side_of(trade));
    row.real(real(quote.bid)).real(real(quote.ask));
  };
  simulate(asked, observer);
  return std::move(*rows).finish();
}

void SimulateArguments::write(const Observer& observer) const {
  SimulateRequest asked = request_of(*this);
  std::unique_ptr<detail::OutputFile> file;
  bool with_symbol = false;
  asked.on_start = [&](const ModelSet& models) {
    with_symbol = names_symbols(models);
    file = std::make_unique<detail::OutputFile>(output);
    const auto columns = simulated_columns(asked.durations, with_symbol);
    for (const auto& column : columns)
      file->write(column.name + (&column == &columns.back() ? '\n' : ','));
  };
  asked.on_duration = [&file](double seconds) { file->write(fmt::format("{:.12g}\n", seconds)); };
  asked.on_trade = [&](const Event& trade, const Event& quote) {
    file->write(fmt::format("{},{}{},{},{},{},{}\n", to_string(trade.time),
                            with_symbol ? detail::csv_field(trade.symbol.name()) + ',' : "",
                            to_string(trade.price), to_string(trade.size), side_of(trade),
                            to_string(quote.bid), to_string(quote.ask)));
  };
  // Notes are held back until the file is closed, so that they follow the last rows and any write
  // error.
  const SimulateResult result =
      simulate(asked, {.on_progress = observer.on_progress, .stop = observer.stop});
  file->close();
  std::ranges::for_each(result.notes, observer.on_note);
}

Command simulate_command() {
  const auto arguments = std::make_shared<SimulateArguments>();
  return {
      .name = "simulate",
      .summary = "Make ticks whose durations follow a model",
      .footer =
          model_help() +
          "\nWith --models, the options --symbol, --stream and --model choose within the file.\n\n"
          "Examples:\n"
          "  durcast simulate --model acd/weibull --param gamma=0.8 -n 50000 -o ticks.csv\n"
          "  durcast simulate --models models.json --stream trade -o ticks.csv",
      .options = arguments->options(),
      .run = [arguments] { arguments->write(terminal(!is_on_terminal(arguments->output))); }};
}

}  // namespace durcast::cli
