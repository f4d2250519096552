// Which columns say what a row is, who took liquidity, and which trade it was.

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "table/finding/column_search.hpp"
#include "table/words.hpp"

namespace durcast::detail {
namespace {

using Words = std::vector<std::string>;
using SideCodes = std::vector<std::pair<std::string, Side>>;

bool has_word(const Words& words, std::string_view list) {
  return std::ranges::any_of(words,
                             [list](const std::string& word) { return is_among(word, list); });
}

bool has_type(const Words& words, RowType type) {
  return std::ranges::count(words, type, type_of_word) > 0;
}

/// What the words mean that do not say so themselves, if a column of sides could have them all.
/// They are taken as an order's side: a bid buys, and 1 buys.
std::optional<SideCodes> codes_for(const Words& words) {
  SideCodes codes;
  for (const std::string& word : words) {
    if (is_among(word, "bid true")) {
      codes.emplace_back(word, Side::buy);
    } else if (is_among(word, "0 0.0") && !has_word(words, "2")) {
      codes.emplace_back(word, has_word(words, "1 1.0") && !has_word(words, "-1 -1.0")
                                   ? Side::sell
                                   : Side::unknown);
    } else if (is_among(word, "ask offer false 2") || (word == "a" && has_word(words, "b"))) {
      codes.emplace_back(word, Side::sell);
    } else if (word == "0") {
      codes.emplace_back(word, Side::unknown);
    } else if (!side_of_word(word)) {
      return {};
    }
  }
  return codes;
}

Side side_by(const SideCodes& codes, std::string_view text) {
  for (const auto& [word, side] : codes) {
    if (word == plain_name(text) || word == text) return side;
  }
  return side_of_word(text).value_or(Side::unknown);
}

/// Whose side a column names, by the prices: a taker who buys pays more than the trade before.
enum class Party : std::uint8_t { unclear, taker, maker };

Party party_shown(const ColumnSearch& search, std::size_t column, const SideCodes& codes) {
  const SampleValues& values = search.values;
  if (!search.layout.has(Role::price)) return Party::unclear;
  const std::vector<double>& prices = values.numbers(search.layout[Role::price]);
  double with = 0;
  double against = 0;
  for (std::size_t row = 0; row < values.rows(); ++row) {
    if (values.before(row) == SampleValues::none) continue;
    const double move = prices[row] - prices[values.before(row)];
    if (!(std::abs(move) > 0)) continue;
    const Side side = side_by(codes, values.text(row, column));
    // Only a change of side tells, since a trend moves the price under either.
    if (side == Side::unknown || side == side_by(codes, values.text(values.before(row), column)))
      continue;
    ++((move > 0) == (side == Side::buy) ? with : against);
  }
  const double lead = std::abs(with - against);
  if (lead < 3.5 * std::sqrt(with + against) || lead * 5 < (with + against) * 2 || lead == 0)
    return Party::unclear;
  return with > against ? Party::taker : Party::maker;
}

bool holds_sides(const SampleValues& values, std::size_t column, bool codes_too) {
  const Words words = values.words(column);
  const auto codes = words.size() <= 4 ? codes_for(words) : std::nullopt;
  if (!codes) return false;
  const auto has = [&](Side side) {
    return std::ranges::any_of(
        words, [&](const std::string& word) { return side_by(*codes, word) == side; });
  };
  if (has_word(words, "buy sell")) return true;
  return has(Side::buy) && has(Side::sell) && (codes_too || !has_word(words, "0 2 true false"));
}

void give_to_maker(ColumnSearch& search, std::size_t column) {
  search.layout[Role::side] = TableLayout::absent;
  search.give(Role::maker_side, column, "prices move against it, so it is the resting order's");
  if (search.values.is_numeric(column)) {
    search.warn(
        fmt::format("prices show that 1 in column {} marks a sale by the taker; --columns {} takes "
                    "it for a purchase",
                    search.layout.label(column), search.layout.choice(Role::side, column)));
    return;
  }
  search.warn(fmt::format(
      "prices move against the sides in column {}, so they are taken as the maker's; --columns {} "
      "takes them as the taker's",
      search.layout.label(column), search.layout.choice(Role::side, column)));
}

/// Settles what the side column's words mean, and whose side they name.
void read_side_values(ColumnSearch& search) {
  TableLayout& layout = search.layout;
  const Role role = layout.has(Role::side) ? Role::side : Role::maker_side;
  if (!layout.has(role)) return;
  const std::size_t column = layout[role];
  const Words words = search.values.words(column);
  layout.side_codes = codes_for(words).value_or(SideCodes{});
  const bool databento = search.has_name("tsevent");
  if (databento) layout.side_codes.emplace_back("a", Side::sell);
  if (search.is_chosen(role) || role == Role::maker_side) {
    layout.side_codes.insert(layout.side_codes.end(),
                             {{"bid", Side::buy}, {"ask", Side::sell}, {"a", Side::sell}});
    return;
  }
  if (search.values.is_numeric(column) && !codes_for(words)) {
    layout[Role::side] = TableLayout::absent;
    search.warn(fmt::format("the codes in column {} are not known as sides, so it is not read",
                            layout.label(column)));
    return;
  }
  if (databento || contains_any(search.plain(column), "taker aggress")) return;
  const Party party = party_shown(search, column, layout.side_codes);
  const bool like_a_book = has_word(words, "bid ask offer") || has_word(words, "a");
  const bool has_ids = search.has_name("id tid tradeid");
  if (like_a_book && party != Party::taker && !has_ids && !layout.side_codes.empty() &&
      (party == Party::maker || has_word(words, "bid ask offer"))) {
    throw std::invalid_argument(fmt::format(
        "column {} names the bid or the ask, so the rows could be quotes, levels of a book or "
        "trades. Give --columns {} for best quotes, or --columns {} for trades at that side",
        layout.label(column), layout.choice(Role::type, column),
        layout.choice(Role::maker_side, column)));
  }
  if (party == Party::maker) {
    give_to_maker(search, column);
  } else if (party == Party::unclear && has_word(words, "0 2 true false bid ask offer") &&
             !has_word(words, "-1")) {
    layout[Role::side] = TableLayout::absent;
    search.warn(fmt::format(
        "the codes in column {} could name either side, so it is not read; give --columns {} if "
        "1, true or bid means that the taker bought, or else --columns {}",
        layout.label(column), layout.choice(Role::side, column),
        layout.choice(Role::maker_side, column)));
  }
}

void find_side(ColumnSearch& search) {
  const SampleValues& values = search.values;
  const TableLayout& layout = search.layout;
  const auto is_boolean = [&](std::size_t column) {
    const Words words = values.words(column);
    return !words.empty() && std::ranges::all_of(words, [](const std::string& word) {
      return word == "true" || word == "false";
    });
  };
  if (!search.is_chosen(Role::side) && !search.is_chosen(Role::maker_side))
    search.give_named(Role::buyer_is_maker, search.named(Role::buyer_is_maker, is_boolean));
  if (search.is_chosen(Role::maker_side) || search.is_chosen(Role::buyer_is_maker)) return;
  Columns sides = search.named(Role::side, [&](std::size_t column) {
    const bool is_type = search.rank_of(column, Role::type).has_value();
    return layout.holds_trades() && !(is_type && search.is_chosen(Role::type)) &&
           holds_sides(values, column, true);
  });
  // Of a side and an aggressor's side, the second leaves no doubt.
  const auto names_taker = [&](std::size_t column) { return search.plain(column) != "side"; };
  if (std::ranges::any_of(sides, names_taker)) std::erase_if(sides, std::not_fn(names_taker));
  if (!sides.empty() && search.rank_of(sides[0], Role::side) == NameRank::hint) sides.resize(1);
  search.give_named(Role::side, sides);
  if (!layout.has_sides() && !search.is_chosen(Role::side))
    search.give_named(Role::maker_side, search.named(Role::maker_side, {}));
  if (layout.has_sides() || !search.seeks(Role::side) || !search.may_guess() ||
      !layout.has(Role::price))
    return;
  sides = search.unnamed([&](std::size_t column) {
    if (contains_any(search.plain(column), "tick sign change") ||
        !holds_sides(values, column, true))
      return false;
    const Words words = values.words(column);
    if (has_word(words, "buy sell") || (has_word(words, "b") && has_word(words, "s"))) return true;
    // Any flag might be written so, and only the prices show that this one is a side.
    return !search.rank_of(layout[Role::price], Role::price) &&
           party_shown(search, column, codes_for(words).value_or(SideCodes{})) != Party::unclear;
  });
  if (sides.size() == 1) search.guess(Role::side, sides[0], "its values are those of two sides");
}

/// Whether some rows are marked as trades and others as not, or some as corrections.
bool mixes_kinds(const SampleValues& values, std::size_t column) {
  if (!values.is_text(column) || values.text(0, column).size() > 24) return false;
  const Words words = values.words(column);
  if (words == Words{"q", "t"}) return true;
  return words.size() <= 12 && words.size() > 1 &&
         (has_word(words, "cancelled canceled cancel correction corrected busted") ||
          (has_word(words, "trade last") &&
           (has_type(words, RowType::quote) || has_type(words, RowType::bid) ||
            has_type(words, RowType::ask) || has_type(words, RowType::book_level) ||
            has_type(words, RowType::correction))));
}

/// Single characters, other than T for a trade and Q for a quote.
bool holds_sale_conditions(const SampleValues& values, std::size_t column) {
  const Words words = values.words(column);
  return values.is_text(column) &&
         std::ranges::all_of(words, [](const std::string& word) { return word.size() == 1; }) &&
         !std::ranges::all_of(words,
                              [](const std::string& word) { return word == "t" || word == "q"; });
}

void find_type(ColumnSearch& search) {
  const SampleValues& values = search.values;
  TableLayout& layout = search.layout;
  if (search.seeks(Role::type)) {
    const Columns mixed =
        search.unused([&](std::size_t column) { return mixes_kinds(values, column); });
    if (!mixed.empty()) search.give(Role::type, mixed[0], "it marks some rows as trades");
  }
  Columns types = search.named(Role::type, [](std::size_t /*column*/) { return true; });
  std::erase_if(types, [&](std::size_t column) {
    return holds_sides(values, column, true) || holds_sale_conditions(values, column);
  });
  search.give_named(Role::type, types);
  // These may mark a later row as a quote or a correction.
  const Columns lesser = search.unused([&](std::size_t column) {
    return is_among(search.plain(column), "kind status") && !values.is_numeric(column) &&
           !holds_sides(values, column, true) && !holds_sale_conditions(values, column);
  });
  if (search.seeks(Role::type) && !lesser.empty())
    search.give(Role::type, lesser[0], "its name suggests it");
  if (!layout.has(Role::type)) return;
  const Words words = values.words(layout[Role::type]);
  layout.marks_trades = has_type(words, RowType::trade);
  const bool one_sided = has_type(words, RowType::bid) || has_type(words, RowType::ask);
  layout.quotes_by_type = !layout.has(Role::bid) && layout.has(Role::price) &&
                          (search.is_chosen(Role::type) ? one_sided || words.empty()
                                                        : one_sided && layout.marks_trades);
  layout.may_lack_trades = layout.quotes_by_type && !layout.marks_trades;
}

/// Whether nearly every trade has an id of its own.
bool holds_ids(const SampleValues& values, std::size_t column) {
  const Steps steps = values.steps(column);
  return values.is_whole(column) && values.text(0, column).size() <= 18 && steps.rises >= 2 &&
         steps.rises * 2 >= steps.all();
}

}  // namespace

void find_sides(ColumnSearch& search) {
  TableLayout& layout = search.layout;
  const std::size_t flags = search.called("flags");
  if (flags != TableLayout::absent && search.seeks(Role::flags) && layout.has(Role::bid) &&
      layout.has(Role::price) && search.plain(layout[Role::price]) == "last" &&
      !search.values.is_text(flags))
    search.give(Role::flags, flags, "beside bid, ask and last, it is MetaTrader's");
  find_type(search);
  find_side(search);
  read_side_values(search);
  const Columns ids =
      search.named(Role::id, [&](std::size_t column) { return holds_ids(search.values, column); });
  if (ids.empty() || !layout.holds_trades()) return;
  search.give(Role::id, ids[0], "it counts up, and so shows a trade that is sent twice");
  layout.drops_resends = layout.ids_only_show_resends = true;
}

}  // namespace durcast::detail
