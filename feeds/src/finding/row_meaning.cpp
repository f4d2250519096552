// What a row stands for, and what its codes, signs and zeros mean.

#include <algorithm>

#include <fmt/format.h>

#include "finding/rules.hpp"

namespace durcast::detail {
namespace {

/// One odd row may be a fault or a correction, but two may show a convention of the table.
constexpr std::size_t least_cases = 2;

RowKind kind_of_rows(const Evidence& table) {
  if (table.has(Role::total_volume)) return RowKind::snapshot;
  if (!table.roles.holds_trades()) return RowKind::quote;
  if (table.has(Role::bid)) return RowKind::quote_and_trade;
  if (!table.has(Role::type) || !table.has(Role::price)) return RowKind::trade;
  const Column& types = table.of(Role::type);
  const bool one_sided = types.has_type(RowType::bid) || types.has_type(RowType::ask);
  const bool typed = table.is_chosen(Role::type) ? one_sided || types.is_blank()
                                                 : one_sided && types.has_type(RowType::trade);
  return typed ? RowKind::typed : RowKind::trade;
}

SideCodes side_codes(const Evidence& table) {
  const Role role = table.roles.side_role();
  if (!table.has(role)) return {};
  SideCodes codes = side_codes_in(table.of(role)).value_or(SideCodes{});
  if (table.is_chosen(role) || role == Role::maker_side)
    codes.insert(codes.end(), {{"bid", Side::buy}, {"ask", Side::sell}, {"a", Side::sell}});
  return codes;
}

bool has_signed_sizes(const Evidence& table) {
  if (!table.has(Role::volume)) return false;
  const std::size_t negative = table.of(Role::volume).count([](double size) { return size < 0; });
  return (table.is_chosen(Role::volume) && table.choice(Role::volume)->is_signed) ||
         (negative >= least_cases && is_share(negative, table.rows(), 1 - most_rows));
}

/// Some recorders write a row for each change, with 0 in every field that did not change.
bool fills_prices_with_zeros(const Evidence& table) {
  if (!table.has(Role::bid) || !table.has(Role::ask) || table.has(Role::venue) ||
      table.vendor.blank_side_is_empty)
    return false;
  std::size_t only_bids = 0;
  std::size_t only_asks = 0;
  std::size_t both = 0;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const double bid = table.of(Role::bid).numbers[row];
    const double ask = table.of(Role::ask).numbers[row];
    only_bids += bid > 0 && ask == 0 ? 1 : 0;
    only_asks += ask > 0 && bid == 0 ? 1 : 0;
    both += bid > 0 && ask > 0 ? 1 : 0;
  }
  return std::min(only_bids, only_asks) >= std::max(2 * both, least_cases);
}

bool sizeless_rows_repeat(const Evidence& table) {
  if (!table.has(Role::volume)) return false;
  const Column& sizes = table.of(Role::volume);
  return sizes.count([](double size) { return size > 0; }) > 0 &&
         repeat_last_price(table, least_cases, [&](std::size_t /*before*/, std::size_t row) {
           return sizes.numbers[row] == 0 ||
                  (table.has(Role::bid) && sizes.word_places[row] == Column::blank);
         });
}

/// Files of quotes often have columns for trades, with nothing or zeros in them.
bool shows_no_trade(const Evidence& table) {
  static constexpr Role values[] = {Role::price, Role::volume, Role::side, Role::total_volume};
  return table.rows() > 0 && std::ranges::none_of(values, [&](Role role) {
           return table.has(role) &&
                  (table.of(role).is_text() ||
                   table.of(role).count([](double value) { return std::abs(value) > 0; }) > 0);
         });
}

}  // namespace

void find_row_meaning(const Evidence& table, Reading& reading) {
  const auto note = [&](std::string text) {
    reading.notes.push_back({Note::Severity::note, std::move(text)});
  };
  reading.kind = kind_of_rows(table);
  if (reading.kind == RowKind::snapshot && !table.is_chosen(Role::total_volume)) {
    note(
        fmt::format("column {} is a running total, so a row is a trade only if it rises; trades "
                    "between two rows count as one",
                    reading.label(table.roles[Role::total_volume])));
  }
  reading.side_codes = side_codes(table);
  // A detected id column need not rise, so it serves only to find duplicate trades.
  if (table.has(Role::id)) reading.ids = table.is_chosen(Role::id) ? Ids::rising : Ids::labels;
  reading.names_symbols = table.has(Role::symbol) && !table.of(Role::symbol).is_blank();
  reading.marks_trades = table.has(Role::type) && table.of(Role::type).has_type(RowType::trade);
  reading.may_lack_trades =
      reading.kind == RowKind::typed
          ? !reading.marks_trades
          : table.has(Role::bid) && reading.kind != RowKind::quote && shows_no_trade(table);
  reading.signed_sizes = has_signed_sizes(table);
  if (reading.signed_sizes)
    reading.reasons.at(static_cast<std::size_t>(Role::volume)) += ", and a minus marks a sale";

  const std::string& given = table.options.blank_zeros;
  reading.blank_zero_prices =
      given.empty() ? fills_prices_with_zeros(table) : is_among(given, "prices both");
  reading.blank_zero_sizes = given.empty()
                                 ? sizeless_rows_repeat(table)
                                 : table.has(Role::volume) && is_among(given, "sizes both");
  if (given.empty() && reading.blank_zero_sizes)
    note("rows with no size repeat the last price, and are not trades");
  if (given.empty() && reading.blank_zero_prices)
    note("its rows have a bid or an ask, so a price of 0 is read as a blank");
}

}  // namespace durcast::detail
