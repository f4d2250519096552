#include <fmt/format.h>

#include <engine/service/record_format.hpp>
#include <feeds/files.hpp>
#include <feeds/parquet_writer.hpp>
#include <feeds/slot.hpp>
#include <feeds/text.hpp>

#include "console.hpp"
#include "host.hpp"
#include "input.hpp"
#include "output_format.hpp"

namespace durcast::cli {
namespace {

struct ThinArguments {
  InputArguments input;
  std::string output = "-";
  std::string format;
};

/// The text around a spell's values.
struct LineFormat {
  std::string_view header;
  std::string_view before_time;
  /// From the end of the time to the start of the duration.
  std::string (*label)(Symbol, const Stream&);
  std::string_view end;
};

constexpr LineFormat csv_lines{"time,symbol,stream,duration\n", "",
                               [](Symbol symbol, const Stream& stream) {
                                 return fmt::format(",{},{},", detail::csv_field(symbol.name()),
                                                    stream.name());
                               },
                               "\n"};
constexpr LineFormat json_lines{"", R"({"time":")",
                                [](Symbol symbol, const Stream& stream) {
                                  return fmt::format(R"(","symbol":{},"stream":"{}","duration":)",
                                                     detail::json_string(symbol.name()),
                                                     stream.name());
                                },
                                "}\n"};

template <const LineFormat& Format>
Thinner::Callback text_rows(const ThinnedInput& input, detail::OutputFile& file) {
  file.write(Format.header);
  // `fractional` says, by symbol index, whether a spell has had a stamp with a fraction.
  return [&, stamps = detail::StampWriter{}, fractional = std::vector<bool>{},
          labels = std::vector<std::vector<std::string>>{}](Symbol symbol, std::size_t place,
                                                            const Spell& spell) mutable {
    std::vector<std::string>& own = detail::slot(labels, symbol.index());
    while (own.size() <= place)
      own.push_back(Format.label(symbol, input.streams_of(symbol)[own.size()]));
    if (detail::has_fraction(spell.start.time) || detail::has_fraction(spell.end))
      detail::slot(fractional, symbol.index()) = true;
    if (!Format.before_time.empty()) file.write(Format.before_time);
    file.commit(stamps.write(file.reserve(detail::StampWriter::max_length), spell.end,
                             detail::slot(fractional, symbol.index())));
    file.write(own[place]);
    file.commit(
        detail::write_decimal(file.reserve(detail::max_decimal_length), spell.duration().count()));
    file.write(Format.end);
  };
}

std::vector<detail::TableColumn> spell_columns() {
  using detail::CellType;
  return {{"time", CellType::time},
          {"symbol", CellType::text},
          {"stream", CellType::text},
          {"duration", CellType::real}};
}

template <class Table>
Thinner::Callback table_rows(const ThinnedInput& input, Table& table) {
  return [&, streams = std::vector<std::vector<std::string>>{}](Symbol symbol, std::size_t place,
                                                                const Spell& spell) mutable {
    std::vector<std::string>& own = detail::slot(streams, symbol.index());
    while (own.size() <= place) own.push_back(input.streams_of(symbol)[own.size()].name());
    table.add_row()
        .time(spell.end)
        .text(symbol.name())
        .text(own[place])
        .real(to_seconds(spell.duration()));
  };
}

void thin(const ThinArguments& arguments) {
  const OutputFormat format = output_format_of(arguments.format, arguments.output);
  if (format == OutputFormat::binary || format == OutputFormat::none)
    throw std::invalid_argument("thin's --output-format is csv, jsonl or parquet");
  detail::check_output_path(arguments.output, arguments.input.files_read());
  ThinnedInput input(arguments.input);
  if (Host* const host = host_of_output(arguments.output)) {
    detail::MemoryTable table(spell_columns());
    input.thin(table_rows(input, table), {}, true);
    host->tables["spells"] = std::move(table).finish();
    return;
  }
  detail::OutputFile file(arguments.output);
  if (format != OutputFormat::parquet) {
    input.thin(
        format == OutputFormat::csv ? text_rows<csv_lines>(input, file)
                                    : text_rows<json_lines>(input, file),
        [&] { file.flush_unless_packed(); }, !is_on_terminal(arguments.output));
  } else {
    detail::ParquetWriter table(file, spell_columns());
    input.thin(table_rows(input, table), {}, true);
    table.finish();
  }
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
                      "  durcast thin ticks.csv --stream price:0.05",
                  .options = arguments->input.options(),
                  .run = [arguments] { thin(*arguments); }};
  command.add(arguments->input.stream_options());
  command.add({{"-o,--output", &arguments->output, "FILE", "Write here, not to standard output"},
               {"--output-format", &arguments->format, "FORMAT",
                "csv, jsonl or parquet (default: as the file is named, or csv)"}});
  return command;
}

}  // namespace durcast::cli
