#include <feeds/files.hpp>
#include <feeds/parquet_writer.hpp>
#include <feeds/slot.hpp>
#include <feeds/text.hpp>

#include "console.hpp"
#include "input.hpp"
#include "output_format.hpp"

namespace durcast::cli {
namespace {

struct ThinArguments {
  InputArguments input;
  std::string output = "-";
  std::string format;
};

void write_spells_as_csv(ThinnedInput& input, detail::OutputFile& file, bool show_progress) {
  file.write("time,symbol,stream,duration\n");
  detail::StampWriter stamps;
  /// By symbol index: whether a spell has had a stamp with a fraction.
  std::vector<bool> fractional;
  std::vector<std::vector<std::string>> labels;
  const auto write = [&](Symbol symbol, std::size_t place, const Spell& spell) {
    std::vector<std::string>& own = detail::slot(labels, symbol.index());
    while (own.size() <= place) {
      own.push_back(',' + detail::csv_field(symbol.name()) + ',' +
                    input.streams_of(symbol)[own.size()].name() + ',');
    }
    if (detail::has_fraction(spell.start.time) || detail::has_fraction(spell.end))
      detail::slot(fractional, symbol.index()) = true;
    file.commit(stamps.write(file.reserve(detail::StampWriter::max_length), spell.end,
                             detail::slot(fractional, symbol.index())));
    file.write(own[place]);
    file.commit(
        detail::write_decimal(file.reserve(detail::max_decimal_length), spell.duration().count()));
    file.write("\n");
  };
  input.thin(write, [&] { file.flush(); }, show_progress);
}

void write_spells_as_parquet(ThinnedInput& input, detail::OutputFile& file) {
  using Type = detail::ParquetWriter::Type;
  detail::ParquetWriter table(file, {{"time", Type::time},
                                     {"symbol", Type::text},
                                     {"stream", Type::text},
                                     {"duration", Type::real}});
  std::vector<std::vector<std::string>> streams;
  const auto write = [&](Symbol symbol, std::size_t place, const Spell& spell) {
    std::vector<std::string>& own = detail::slot(streams, symbol.index());
    while (own.size() <= place) own.push_back(input.streams_of(symbol)[own.size()].name());
    table.time(spell.end).text(symbol.name()).text(own[place]).real(to_seconds(spell.duration()));
  };
  input.thin(write, [] {}, true);
  table.finish();
}

void thin(const ThinArguments& arguments) {
  const OutputFormat format = output_format_of(arguments.format, arguments.output);
  if (format != OutputFormat::csv && format != OutputFormat::parquet)
    throw std::invalid_argument("thin's --output-format is csv or parquet");
  detail::check_output_path(arguments.output, arguments.input.paths);
  ThinnedInput input(arguments.input);
  detail::OutputFile file(arguments.output);
  format == OutputFormat::csv ? write_spells_as_csv(input, file, !is_on_terminal(arguments.output))
                              : write_spells_as_parquet(input, file);
  file.close();
}

}  // namespace

Command thin_command() {
  const auto arguments = std::make_shared<ThinArguments>();
  Command command{.name = "thin",
                  .summary = "Turn ticks into trade, price or volume durations, as CSV or Parquet",
                  .footer =
                      "A price or volume stream without a number chooses its own threshold.\n\n"
                      "Example:\n"
                      "  durcast thin ticks.csv --session 09:30-16:00 --stream price:0.05",
                  .options = arguments->input.options(),
                  .run = [arguments] { thin(*arguments); }};
  command.add(arguments->input.stream_options());
  command.add({{"-o,--output", &arguments->output, "FILE", "Write here, not to standard output"},
               {"--output-format", &arguments->format, "FORMAT",
                "csv (default) or parquet (default for *.parquet)"}});
  return command;
}

}  // namespace durcast::cli
