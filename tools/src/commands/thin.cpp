#include <fmt/format.h>

#include <engine/service/record_format.hpp>
#include <feeds/files.hpp>
#include <feeds/parquet_writer.hpp>
#include <feeds/slot.hpp>
#include <feeds/text.hpp>

#include "commands/arguments.hpp"
#include "console.hpp"
#include "output_format.hpp"

namespace durcast::cli {
namespace {

std::vector<detail::TableColumn> spell_columns(const InputOptions& input) {
  using enum detail::CellType;
  std::vector<detail::TableColumn> columns = {
      {"time", time}, {"symbol", text}, {"stream", text}, {"duration", real}};
  for (const std::string& name : input.covariates) {
    if (std::ranges::count(columns, detail::lower_case(name), &detail::TableColumn::name) > 0)
      throw std::invalid_argument("covariate " + detail::in_quotes(name) +
                                  " has the name of one of thin's own columns");
    columns.push_back({name, optional_real});
  }
  return columns;
}

/// Writes spells as CSV or as JSON Lines.
class SpellLines {
 public:
  SpellLines(const InputOptions& input, bool json, detail::OutputFile& file)
      : file_(&file), json_(json) {
    std::string header = "time,symbol,stream,duration";
    for (const std::string& name : input.covariates) {
      keys_.push_back(json ? ',' + detail::json_string(name) + ':' : ",");
      header += ',' + detail::csv_field(name);
    }
    if (!json) file.write(header + '\n');
  }

  void add(Symbol symbol, std::size_t place, const Stream& stream, const Spell& spell) {
    detail::OutputFile& file = *file_;
    OfSymbol& own = detail::slot(symbols_, symbol.index());
    std::string& label = detail::slot(own.labels, place);
    if (label.empty()) {
      label = json_ ? fmt::format(R"(","symbol":{},"stream":"{}","duration":)",
                                  detail::json_string(symbol.name()), stream.name())
                    : fmt::format(",{},{},", detail::csv_field(symbol.name()), stream.name());
    }
    own.fractional |= detail::has_fraction(spell.start.time) || detail::has_fraction(spell.end);
    if (json_) file.write(R"({"time":")");
    file.commit(
        stamps_.write(file.reserve(detail::StampWriter::max_length), spell.end, own.fractional));
    file.write(label);
    file.commit(
        detail::write_decimal(file.reserve(detail::max_decimal_length), spell.duration().count()));
    for (std::size_t i = 0; i < keys_.size(); ++i) {
      const float value = spell.start.covariates.at(i);
      file.write(keys_[i] + (!std::isnan(value) ? fmt::format("{}", value) : json_ ? "null" : ""));
    }
    file.write(json_ ? "}\n" : "\n");
  }

 private:
  struct OfSymbol {
    /// By stream: the text from the end of the time to the start of the duration.
    std::vector<std::string> labels;
    /// Whether any spell of this symbol has had a stamp with a fraction of a second.
    bool fractional = false;
  };

  detail::OutputFile* file_;
  bool json_;
  /// What goes before each covariate.
  std::vector<std::string> keys_;
  std::vector<OfSymbol> symbols_;
  detail::StampWriter stamps_;
};

/// Returns a callback that adds each spell as a row. `table()` returns the table to fill.
auto table_rows(const InputOptions& input, auto table) {
  return [&input, table, names = std::vector<std::vector<std::string>>{}](
             Symbol symbol, std::size_t place, const Stream& stream, const Spell& spell) mutable {
    std::string& name = detail::slot(detail::slot(names, symbol.index()), place);
    if (name.empty()) name = stream.name();
    auto&& row = table().add_row();
    row.time(spell.end).text(symbol.name()).text(name).real(to_seconds(spell.duration()));
    for (const float value : std::span(spell.start.covariates).first(input.covariates.size())) {
      // As a double, the shortest decimal that gives the float: 0.1, and not 0.10000000149.
      row.optional_real(std::isnan(value) ? std::nullopt
                                          : std::optional(std::stod(fmt::format("{}", value))));
    }
  };
}

}  // namespace

std::vector<Option> ThinArguments::options() {
  return joined({input_options(input),
                 stream_options(input),
                 {covariate_option(input),
                  {"-o,--output", &output, "FILE", "Write here, not to standard output"},
                  {"--output-format", &format, "FORMAT",
                   "csv, jsonl or parquet (default: as the file is named, or csv)"}}});
}

OutputFormat ThinArguments::checked_format() const {
  const OutputFormat chosen = output_format_of(format, output);
  if (chosen == OutputFormat::binary || chosen == OutputFormat::none)
    throw std::invalid_argument("thin's `output_format` is csv, jsonl or parquet");
  detail::check_output_path(output, files_read(input));
  return chosen;
}

Columns ThinArguments::table(const Observer& observer) const {
  std::ignore = checked_format();
  detail::MemoryTable spells(spell_columns(input));
  thin({input, table_rows(input, [&spells]() -> auto& { return spells; })}, observer);
  return std::move(spells).finish();
}

// The output is opened only after the input, so that a bad option leaves an existing file intact.
void ThinArguments::write(const Observer& observer) const {
  const OutputFormat chosen = checked_format();
  const std::vector<detail::TableColumn> columns = spell_columns(input);
  std::optional<detail::OutputFile> file;
  if (chosen == OutputFormat::parquet) {
    std::optional<detail::ParquetWriter> writer;
    const auto opened = [&]() -> auto& {
      return writer ? *writer : writer.emplace(file.emplace(output), columns);
    };
    thin({input, table_rows(input, opened)}, observer);
    opened().finish();
  } else {
    std::optional<SpellLines> lines;
    const auto opened = [&]() -> auto& {
      return lines ? *lines
                   : lines.emplace(input, chosen == OutputFormat::jsonl, file.emplace(output));
    };
    const auto flush = [&] {
      opened();
      if (file) file->flush_unless_packed();
    };
    thin({input, [&](const auto&... spell) { opened().add(spell...); }, flush}, observer);
  }
  if (file) file->close();
}

Command thin_command() {
  const auto arguments = std::make_shared<ThinArguments>();
  const auto run = [arguments] {
    check_for_terminal(arguments->checked_format(), arguments->output);
    arguments->write(terminal(!is_on_terminal(arguments->output)));
  };
  return {.name = "thin",
          .summary = "Turn ticks into trade, price or volume durations, as CSV or Parquet",
          .footer =
              "A price or volume stream without a number chooses its own threshold.\n\n"
              "Example:\n"
              "  durcast thin ticks.csv --stream price:0.05",
          .options = arguments->options(),
          .run = run};
}

}  // namespace durcast::cli
