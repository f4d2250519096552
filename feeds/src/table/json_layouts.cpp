#include "table/json_layouts.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>

namespace durcast::detail {

std::optional<TableLayout> JsonLayouts::work_out(std::span<const std::string_view> keys) {
  std::vector<ColumnChoice> choices = choices_;
  std::erase_if(choices, [keys](const ColumnChoice& choice) {
    return !choice.column.empty() &&
           std::ranges::count(keys, lower_case(choice.column), lower_case) == 0;
  });
  const TableLayout roles = roles_of(keys, choices);
  const auto refuse = [keys](std::string_view lacking) {
    return std::invalid_argument(
        fmt::format("the keys {} have no {}; --columns gives keys their roles, as in --columns "
                    "time=at,price=rate",
                    in_quotes(fmt::format("{}", fmt::join(keys, ","))), lacking));
  };
  const bool has_values = roles.has(Role::price) || roles.has(Role::volume) ||
                          roles.has(Role::side) || roles.has(Role::bid) || roles.has(Role::ask);
  if (!has_values) {
    const bool bare = keys.size() == (roles.has(Role::symbol) ? 2 : 1);
    if (roles.has(Role::type) || !roles.has(Role::time)) return {};
    if (!roles.has(Role::symbol) && (!bare || has_values_ || has_symbols_)) return {};
    if (!bare || has_values_) throw refuse("price, size, side, bid or ask");
  }
  if (!roles.has(Role::time)) throw refuse("time");
  if (!roles.has(Role::symbol) && has_symbols_) throw refuse("symbol");
  TableLayout layout = layout_of(keys, choices);
  has_values_ |= has_values;
  has_symbols_ |= roles.has(Role::symbol);
  return layout;
}

const TableLayout* JsonLayouts::of(std::span<const std::string_view> keys) {
  constexpr std::size_t most_known = 64;
  auto found = std::ranges::find_if(
      known_, [keys](const Known& known) { return std::ranges::equal(known.keys, keys); });
  if (found == known_.end()) {
    Known added{{keys.begin(), keys.end()}, work_out(keys)};
    if (known_.size() == most_known) known_.pop_back();
    found = known_.insert(known_.end(), std::move(added));
  }
  const std::optional<TableLayout>& layout = found->layout;
  return layout ? &*layout : nullptr;
}

}  // namespace durcast::detail
