#include "table/finding/column_search.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "table/words.hpp"

namespace durcast::detail {

ColumnSearch::ColumnSearch(const TableSample& table, const FeedOptions& given)
    : sample(table), options(given), values(table), choices_(parse_column_choices(given.columns)) {
  layout.names = sample.names;
  layout.has_header = sample.has_header;
  for (const std::string& name : sample.names) {
    plain_.push_back(plain_name(name));
    meanings_.push_back(meanings_of(name));
  }
  const std::vector<std::string_view> names(sample.names.begin(), sample.names.end());
  for (const ColumnChoice& choice : choices_) {
    if (choice.column.empty()) continue;
    const std::size_t column = choice.place_in(names);
    if (column == TableLayout::absent) {
      refuse_header(fmt::format("there is no column {} for the {}", in_quotes(choice.column),
                                name_of(choice.role)));
    }
    give(choice.role, column, "--columns says so");
  }
}

bool ColumnSearch::is_chosen(Role role) const {
  return std::ranges::count(choices_, role, &ColumnChoice::role) > 0;
}

Columns ColumnSearch::unused(const Test& test) const {
  Columns found;
  for (std::size_t column = 0; column < plain_.size(); ++column) {
    if (std::ranges::count(layout.columns, column) == 0 && test(column)) found.push_back(column);
  }
  return found;
}

Columns ColumnSearch::unnamed(const Test& test) const {
  const auto is_hint = [](NameMeaning meaning) { return meaning.rank == NameRank::hint; };
  return unused([&](std::size_t column) {
    return std::ranges::all_of(meanings_[column], is_hint) && test(column);
  });
}

std::optional<NameRank> ColumnSearch::rank_of(std::size_t column, Role role) const {
  const auto found = std::ranges::find(meanings_[column], role, &NameMeaning::role);
  return found == meanings_[column].end() ? std::nullopt : std::optional(found->rank);
}

Columns ColumnSearch::named(Role role, const Test& fits) const {
  if (!seeks(role)) return {};
  for (const NameRank rank :
       {NameRank::preferred, NameRank::usual, NameRank::weak, NameRank::hint}) {
    Columns found = unused([&](std::size_t column) {
      if (rank_of(column, role) != rank) return false;
      if (rank >= NameRank::usual) return true;
      return values.is_blank(column) ? rank == NameRank::weak : fits(column);
    });
    if (!found.empty()) return found;
  }
  return {};
}

std::size_t ColumnSearch::called(std::string_view list) const {
  const auto found = std::ranges::find_if(
      plain_, [list](const std::string& name) { return is_among(name, list); });
  return found == plain_.end() ? TableLayout::absent
                               : static_cast<std::size_t>(found - plain_.begin());
}

void ColumnSearch::give(Role role, std::size_t column, std::string reason) {
  layout[role] = column;
  layout.reasons.at(static_cast<std::size_t>(role)) = std::move(reason);
}

void ColumnSearch::give_named(Role role, const Columns& columns) {
  if (columns.empty()) return;
  Columns filled = columns;
  std::erase_if(filled, [this](std::size_t column) { return values.is_blank(column); });
  // A column that is blank so far may yet be the one, unless this is all of the table.
  if (filled.empty() || !sample.whole) filled = columns;
  for (const std::size_t other : std::span(filled).subspan(1)) {
    bool same = values.rows() >= 3;
    for (std::size_t row = 0; row < values.rows() && same; ++row) {
      same = values.text(row, other) == values.text(row, filled[0]) ||
             values.numbers(other)[row] == values.numbers(filled[0])[row];
    }
    if (!same) refuse_both(role, filled[0], other);
  }
  give(role, filled[0],
       rank_of(filled[0], role) == NameRank::hint ? "its name and its values suggest it"
       : sample.has_header                        ? "its name says so"
                                                  : "the vendor's files have it there");
}

void ColumnSearch::guess(Role role, std::size_t column, std::string reason) {
  give(role, column, std::move(reason));
  guesses.push_back(layout.choice(role, column));
}

void ColumnSearch::refuse_both(Role role, std::size_t first, std::size_t second) const {
  const auto shown = [this](std::size_t column) {
    return layout.label(column) +
           (values.rows() == 0 ? "" : " (" + in_quotes(values.text(0, column)) + ')');
  };
  throw std::invalid_argument(fmt::format(
      "columns {} and {} could both be the {}; choose with --columns {} or --columns {}",
      shown(first), shown(second), name_of(role), layout.choice(role, first),
      layout.choice(role, second)));
}

void ColumnSearch::refuse_header(std::string_view cause) const {
  const bool shows_row = !sample.has_header && !sample.rows.empty();
  throw MissingColumn(fmt::format(
      "{} in the {} {}{}. A table starts with column names, such as "
      "time,symbol,price,volume,side,bid,ask; --columns gives others their roles, as in --columns "
      "time=When,price=3",
      cause, shows_row ? "row" : "header",
      in_quotes(fmt::format("{}", fmt::join(shows_row ? sample.rows[0] : sample.names, ","))),
      values.rows() >= 3 ? ", and the values do not settle it" : ""));
}

}  // namespace durcast::detail
