#include "tables.hpp"

#include <numeric>

#include <fmt/format.h>

#include <engine/service/record_format.hpp>
#include <engine/service/service_files.hpp>
#include <feeds/parquet_writer.hpp>
#include <feeds/text.hpp>

namespace durcast::cli {
namespace {

using detail::CellType;
using TableColumn = detail::MemoryTable::Column;

std::size_t width_of(const TableColumn& column) {
  return column.type == CellType::flag ? 1 : column.type == CellType::text ? 4 : 8;
}

std::size_t row_count(const Columns& columns) {
  return columns.front().values->size() / width_of(columns.front());
}

template <class Value>
Value value_at(const TableColumn& column, std::size_t row) {
  Value value{};
  std::memcpy(&value, column.values->data() + row * sizeof value, sizeof value);
  return value;
}

Time time_at(const TableColumn& column, std::size_t row) {
  return Time{Duration{value_at<std::int64_t>(column, row)}};
}

/// Sorts the rows by the time in the first column. Ties keep their order.
void sort_by_time(Columns& columns) {
  std::vector<std::size_t> order(row_count(columns));
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {},
                           [&](std::size_t row) { return time_at(columns.front(), row); });
  for (const TableColumn& column : columns) {
    const std::size_t width = width_of(column);
    const std::string before(column.values->data(), column.values->size());
    for (std::size_t row = 0; row < order.size(); ++row)
      before.copy(column.values->data() + row * width, width, order[row] * width);
  }
}

void write_cell(detail::ParquetWriter& table, const TableColumn& column, std::size_t row) {
  if (column.type == CellType::time) table.time(time_at(column, row));
  if (column.type == CellType::text) table.text(column.labels[value_at<std::int32_t>(column, row)]);
  if (column.type == CellType::real) table.real(value_at<double>(column, row));
  if (column.type == CellType::flag) table.flag(value_at<bool>(column, row));
  if (column.type == CellType::optional_time) {
    const Time time = time_at(column, row);
    table.optional_time(time == Time::min() ? std::nullopt : std::optional(time));
  } else if (column.type == CellType::optional_real) {
    const auto number = value_at<double>(column, row);
    table.optional_real(std::isnan(number) ? std::nullopt : std::optional(number));
  }
}

void write_parquet(detail::OutputFile& file, const Columns& columns) {
  detail::ParquetWriter table(file, {columns.begin(), columns.end()});
  for (std::size_t row = 0; row < row_count(columns); ++row) {
    for (const TableColumn& column : columns) {
      write_cell(table, column, row);
    }
  }
  table.finish();
}

/// The cells of one column, as CSV or as JSON.
class CellTexts {
 public:
  /// Numbers are written in full, unless `of_records` is set: then they are rounded as `run` rounds
  /// them.
  CellTexts(const TableColumn& column, std::size_t rows, bool json, bool of_records)
      : column_(&column), json_(json), of_records_(of_records) {
    for (const std::string& label : column.labels)
      labels_.push_back(json ? detail::json_string(label) : detail::csv_field(label));
    for (std::size_t row = 0; is_time() && row < rows && !fractional_; ++row)
      fractional_ = detail::has_fraction(time_at(column, row));
  }

  void append(std::size_t row, std::string& line) {
    const std::string_view none = json_ ? "null" : "";
    const std::string_view quote = json_ ? "\"" : "";
    if (column_->type == CellType::text) {
      line += labels_[value_at<std::int32_t>(*column_, row)];
    } else if (column_->type == CellType::flag) {
      line += value_at<bool>(*column_, row) ? "true" : "false";
    } else if (!is_time()) {
      const auto number = value_at<double>(*column_, row);
      line += std::isfinite(number) ? number_text(number) : std::string(none);
    } else if (const Time time = time_at(*column_, row); time == Time::min()) {
      line += none;
    } else {
      std::array<char, detail::StampWriter::max_length> text{};
      line.append(quote)
          .append(text.data(), stamps_.write(text.data(), time, fractional_))
          .append(quote);
    }
  }

 private:
  [[nodiscard]] std::string number_text(double number) const {
    const bool exact =
        !of_records_ || column_->name == "duration" || (column_->name == "pit" && number >= 0.999);
    return exact ? fmt::format("{}", number) : detail::record_number(number);
  }
  [[nodiscard]] bool is_time() const {
    return column_->type == CellType::time || column_->type == CellType::optional_time;
  }

  const TableColumn* column_;
  bool json_;
  bool of_records_;
  bool fractional_ = false;
  std::vector<std::string> labels_;
  detail::StampWriter stamps_;
};

void write_lines(detail::OutputFile& file, const Columns& columns, bool json,
                 std::string_view type) {
  std::vector<CellTexts> cells;
  // What goes before each column's cell.
  std::vector<std::string> keys;
  for (const TableColumn& column : columns) {
    const bool first = cells.empty();
    cells.emplace_back(column, row_count(columns), json, !type.empty());
    std::string& key = keys.emplace_back(!first ? "," : json ? "{" : "");
    if (json && first && !type.empty()) key += fmt::format(R"("type":"{}",)", type);
    if (json) key += detail::json_string(column.name) + ':';
    if (!json) file.write(column.name + (&column == &columns.back() ? '\n' : ','));
  }
  std::string line;
  for (std::size_t row = 0; row < row_count(columns); ++row, line.clear()) {
    for (std::size_t i = 0; i < cells.size(); ++i) cells[i].append(row, line += keys[i]);
    file.write(line += json ? "}\n" : "\n");
  }
}

}  // namespace

Columns residual_table(const FitResult& result) {
  using enum CellType;
  detail::MemoryTable table({{"time", optional_time},
                             {"symbol", text},
                             {"stream", text},
                             {"model", text},
                             {"duration", real},
                             {"seasonal", real},
                             {"psi", optional_real},
                             {"residual", optional_real},
                             {"pit", real},
                             {"state", optional_real}});
  bool has_states = false;
  for (const StreamFit& stream : result.streams) {
    const SpellSeries& series = stream.series;
    const std::string name = series.stream.name();
    for (std::size_t fit = 0; fit < stream.models.fits.size(); ++fit) {
      const std::vector<FittedSpell> fitted = stream.fitted_spells(fit);
      has_states |= fitted.front().state.has_value();
      for (std::size_t i = 0; i < fitted.size(); ++i) {
        const Spell& spell = series.spells[i];
        auto row = table.add_row();
        row.optional_time(series.stamped ? std::optional(spell.end) : std::nullopt);
        row.text(series.symbol.name()).text(name).text(stream.models.fits[fit].spec.name);
        row.real(spell.seconds)
            .real(fitted[i].seasonal)
            .real(fitted[i].psi)
            .real(fitted[i].residual);
        row.real(fitted[i].pit).optional_real(fitted[i].state);
      }
    }
  }
  Columns columns = std::move(table).finish();
  if (!has_states) columns.pop_back();
  return columns;
}

Columns forecast_table(const BacktestResult& result, const std::vector<double>& levels) {
  detail::RecordTables tables(levels);
  result.visit_forecasts(
      [&tables](const Forecast& forecast) { tables.add(std::span(&forecast, 1)); });
  Columns columns = std::move(tables.forecasts).finish();
  sort_by_time(columns);
  return columns;
}

void check_table_path(const std::string& path) {
  if (detail::format_of_name(path) == OutputFormat::binary)
    throw std::invalid_argument(path + ": this table is written as CSV, JSON Lines or Parquet");
}

void write_table(const std::string& path, const Columns& columns, std::string_view type) {
  const OutputFormat format = detail::format_of_name(path);
  detail::OutputFile file(path);
  format == OutputFormat::parquet ? write_parquet(file, columns)
                                  : write_lines(file, columns, format == OutputFormat::jsonl, type);
  file.close();
}

}  // namespace durcast::cli
