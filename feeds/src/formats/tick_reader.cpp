#include <array>

#include <feeds/text.hpp>
#include <feeds/tick_reader.hpp>

#include "cells/cell.hpp"
#include "decoding/row_decoder.hpp"
#include "formats/formats.hpp"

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

/// The cell that a frame would have for a value.
struct CellMaker {
  Cell operator()(std::monostate /*none*/) const { return {}; }
  Cell operator()(std::string_view text) const {
    text = trim(text);
    return Cell::of_text({room.assign(text).append(text_padding, '\0').data(), text.size()});
  }
  Cell operator()(double real) const { return Cell::of_real(real); }
  Cell operator()(std::int64_t whole) const {
    return {.type = ColumnType::decimal, .count = whole};
  }
  Cell operator()(Time time) const {
    return {.type = ColumnType::instant, .scale = 9, .count = time.time_since_epoch().count()};
  }
  Cell operator()(ClockTime reading) const {
    return {
        .type = ColumnType::clock_time, .scale = 9, .count = reading.time_since_epoch().count()};
  }

  std::string& room;
};

Reading reading_of_ticks() {
  Reading reading{.kind = RowKind::quote_and_trade};
  for (std::size_t i = 0; i < tick_roles.size(); ++i) reading.roles[tick_roles.at(i).first] = i;
  return reading;
}

}  // namespace

struct TickReader::State {
  explicit State(const FeedOptions& options)
      : decoder(reading_of_ticks(), {"tick"}, control.with(options)) {}

  ReadControl control;
  RowDecoder decoder;
  std::array<std::string, tick_roles.size()> texts;
  std::vector<Event> events;
};

TickReader::TickReader(const FeedOptions& options, Time latest) {
  check_reading_options(options);
  state_ = std::make_unique<State>(options);
  state_->decoder.use_zone(Zone(options.zone));
  state_->decoder.stamps().resume_after(latest);
}

TickReader::~TickReader() = default;

std::span<const Event> TickReader::read(const Tick& tick) {
  std::array<Cell, tick_roles.size()> cells;
  for (std::size_t i = 0; i < tick_roles.size(); ++i)
    cells[i] = std::visit(CellMaker{state_->texts[i]}, tick.*tick_roles[i].second);
  const Roles& roles = state_->decoder.reading().roles;
  if (cells[roles[Role::bid]].is_blank() != cells[roles[Role::ask]].is_blank())
    throw std::runtime_error("a quote needs both its bid and its ask");
  state_->events.clear();
  try {
    state_->decoder.decode(cells, state_->events);
  } catch (const std::invalid_argument& error) {
    throw std::runtime_error(error.what());
  }
  return state_->events;
}

}  // namespace durcast::detail
