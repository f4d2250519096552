#include <array>

#include <feeds/text.hpp>
#include <feeds/tick_reader.hpp>

#include "columns/column_text.hpp"
#include "formats/formats.hpp"
#include "table/row_decoder.hpp"

namespace durcast::detail {
namespace {

constexpr std::array<std::pair<Role, Tick::Value Tick::*>, 7> tick_roles = {
    {{Role::time, &Tick::time},
     {Role::price, &Tick::price},
     {Role::volume, &Tick::volume},
     {Role::side, &Tick::side},
     {Role::bid, &Tick::bid},
     {Role::ask, &Tick::ask},
     {Role::symbol, &Tick::symbol}}};

/// Writes a value as the same cell of a frame is written.
struct CellWriter {
  void operator()(std::monostate /*none*/) const {}
  void operator()(std::string_view text) const { out += trim(text); }
  void operator()(double real) const {
    append_cell_text(out, {.type = ColumnType::float64}, {.reals = {&real, 1}}, 0);
  }
  void operator()(std::int64_t whole) const { write_count(whole, ColumnType::decimal, 0); }
  void operator()(Time time) const {
    write_count(time.time_since_epoch().count(), ColumnType::instant, 9);
  }
  void operator()(ClockTime reading) const {
    write_count(reading.time_since_epoch().count(), ColumnType::clock_time, 9);
  }
  void write_count(std::int64_t count, ColumnType type, int scale) const {
    append_cell_text(out, {.type = type, .scale = scale}, {.integers = {&count, 1}}, 0);
  }

  std::string& out;
};

}  // namespace

struct TickReader::State {
  explicit State(const FeedOptions& options)
      : decoder("tick", layout_for(1), {"point", ',', {}}, {}, control.with(options)) {}

  /// `given` has a bit for each of `tick_roles`.
  const TableLayout& layout_for(std::size_t given) {
    std::unique_ptr<TableLayout>& layout = layouts.at(given);
    if (layout) return *layout;
    layout = std::make_unique<TableLayout>();
    for (std::size_t i = 0; i < tick_roles.size(); ++i) {
      if ((given >> i & 1) != 0) (*layout)[tick_roles.at(i).first] = i;
    }
    return *layout;
  }

  ReadControl control;
  std::array<std::unique_ptr<TableLayout>, 1 << tick_roles.size()> layouts;
  RowDecoder decoder;
  std::array<std::string, tick_roles.size()> texts;
  std::vector<Event> events;
};

TickReader::TickReader(const FeedOptions& options, Time latest) {
  check_reading_options(options);
  state_ = std::make_unique<State>(options);
  state_->decoder.use_zone(Zone(options.zone));
  state_->decoder.stamps().go_on_from(latest);
}

TickReader::~TickReader() = default;

std::span<const Event> TickReader::read(const Tick& tick) {
  constexpr std::size_t padding = 8;
  std::array<std::string_view, tick_roles.size()> fields;
  std::size_t given = 1;
  for (std::size_t i = 0; i < tick_roles.size(); ++i) {
    const auto value = tick_roles[i].second;
    std::string& text = state_->texts[i];
    text.clear();
    std::visit(CellWriter{text}, tick.*value);
    text.append(padding, '\0');
    fields[i] = {text.data(), text.size() - padding};
    if (!std::holds_alternative<std::monostate>(tick.*value)) given |= 1U << i;
  }
  const TableLayout& layout = state_->layout_for(given);
  const auto has = [&](Role role) { return layout.has(role) && !is_missing(fields[layout[role]]); };
  if (has(Role::bid) != has(Role::ask))
    throw std::runtime_error("a quote needs both its bid and its ask");
  state_->events.clear();
  state_->decoder.use_layout(layout);
  try {
    state_->decoder.decode(fields, state_->events);
  } catch (const std::invalid_argument& error) {
    throw std::runtime_error(error.what());
  }
  return state_->events;
}

}  // namespace durcast::detail
