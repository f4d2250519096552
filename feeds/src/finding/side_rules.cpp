// Which columns say what a row is, and who took liquidity.

#include <algorithm>

#include "finding/rules.hpp"

namespace durcast::detail {
namespace {

/// Two sides, and two ways to write an unknown one.
constexpr std::size_t most_side_words = 4;

constexpr std::string_view vague_type_names = "kind status channel";

bool has_side(const Column& column, const SideCodes& codes, Side side) {
  return std::ranges::any_of(
      column.words, [&](const std::string& word) { return side_of_word(word, codes) == side; });
}

bool holds_sides(const Column& column) {
  const auto codes = side_codes_in(column);
  return codes && (column.has_word("buy sell") ||
                   (has_side(column, *codes, Side::buy) && has_side(column, *codes, Side::sell)));
}

/// A column with a single side word is accepted, since all trades so far may be on one side, unless
/// its name is as vague as "type".
bool values_confirm_side(const Evidence& table, const Column& column) {
  if (!table.roles.holds_trades() ||
      (column.rank(Role::type) != NameRank::none && table.is_chosen(Role::type)))
    return false;
  return holds_sides(column) ||
         (!column.is_called("type kind tradetype action s") && !column.varies() &&
          side_of_word(column.first).value_or(Side::unknown) != Side::unknown);
}

bool is_like_sides(const Evidence& table, const Column& column) {
  if (!table.has(Role::price) || contains_any(column.plain, "tick sign change") ||
      !holds_sides(column))
    return false;
  const auto spells_side = [](const std::string& word) {
    return word.size() > 2 && word.find_first_of("0123456789") == std::string::npos &&
           side_of_word(word).value_or(Side::unknown) != Side::unknown;
  };
  if (std::ranges::any_of(column.words, spells_side) ||
      (column.has_word("b") && column.has_word("s")))
    return true;
  // Any flag could have these values, so the prices must confirm that this column is a side.
  return table.of(Role::price).rank(Role::price) == NameRank::none &&
         party_shown(table, column) != Party::unclear;
}

bool names_taker(const Evidence& table, const Column& column) {
  return table.vendor.has_ask_side || contains_any(column.plain, "taker aggress");
}

bool is_makers(const Evidence& table, const Column& column) {
  return !names_taker(table, column) && party_shown(table, column) == Party::maker;
}

/// Whether the side is already decided, by another column or by --columns. Only one column gives
/// it.
bool is_settled(const Evidence& table, const Column& /*column*/) {
  return table.has(table.roles.side_role()) || table.is_chosen(Role::side) ||
         table.is_chosen(Role::maker_side) || table.is_chosen(Role::buyer_is_maker);
}

bool mixes_kinds(const Evidence& /*table*/, const Column& column) {
  constexpr std::size_t most_kinds = 12;
  if (!column.is_text() || !column.varies() || column.words.size() > most_kinds) return false;
  static constexpr RowType others[] = {RowType::quote, RowType::bid, RowType::ask,
                                       RowType::book_level, RowType::correction};
  return (column.words.size() == 2 && column.has_word("q") && column.has_word("t")) ||
         column.has_word("cancelled canceled cancel correction corrected busted") ||
         (column.has_word("trade last") &&
          std::ranges::any_of(others, [&](RowType type) { return column.has_type(type); }));
}

/// Single characters, other than T for a trade and Q for a quote.
bool holds_sale_conditions(const Column& column) {
  const auto all = [&](const auto& test) { return std::ranges::all_of(column.words, test); };
  return column.is_text() && all([](const std::string& word) { return word.size() == 1; }) &&
         !all([](const std::string& word) { return is_among(word, "t q"); });
}

constexpr Rule side_table[] = {
    {Role::flags, candidate, veto, "only MetaTrader's flags, beside bid, ask and last, are known",
     [](const Evidence& t, const Column& c) {
       return !t.has(Role::bid) || !t.has(Role::price) || t.of(Role::price).plain != "last" ||
              c.is_text();
     }},

    {Role::type, any_column, 350, "it marks some rows as trades", mixes_kinds},
    {Role::type, candidate, veto, "it holds sides or sale conditions",
     [](const Evidence&, const Column& c) { return holds_sides(c) || holds_sale_conditions(c); }},
    {Role::type, lesser_name, veto, "it holds numbers",
     [](const Evidence&, const Column& c) { return c.numeric && c.is_called(vague_type_names); }},
    {Role::type, candidate, -20, "",
     [](const Evidence&, const Column& c) { return c.is_called(vague_type_names); }},
    {Role::type, candidate, 10, "", is_first_of_its_rank<Role::type>},

    {Role::buyer_is_maker, candidate, veto, "", is_settled},
    {Role::buyer_is_maker, lesser_name, veto, "it is not true or false",
     [](const Evidence&, const Column& c) {
       return !std::ranges::all_of(
           c.words, [](const std::string& word) { return is_among(word, "true false"); });
     }},
    {Role::buyer_is_maker, candidate, 50, "", [](const Evidence&, const Column&) { return true; }},

    {Role::side, unnamed_column, 30, "its values are those of two sides", is_like_sides},
    {Role::side, candidate, veto, "", is_settled},
    {Role::side, lesser_name, veto, "its values are not sides",
     [](const Evidence& t, const Column& c) { return !values_confirm_side(t, c); }},
    {Role::side, candidate, veto, "its codes are not known, or could name either side",
     [](const Evidence& t, const Column& c) {
       return (c.numeric && !side_codes_in(c)) || has_unclear_sides(t, c);
     }},
    {Role::side, candidate, veto, "prices move against it", is_makers},
    {Role::side, candidate, 20, "",
     [](const Evidence&, const Column& c) {
       return c.rank(Role::side) == NameRank::usual && c.plain != "side";
     }},
    {Role::side, lesser_name, 10, "", is_first_of_its_rank<Role::side>},

    {Role::maker_side, any_column, 25, "prices move against it, so it is the resting order's",
     [](const Evidence& t, const Column& c) {
       return (c.rank(Role::side) != NameRank::none ||
               (c.is_unnamed() && t.may_guess() && is_like_sides(t, c))) &&
              is_makers(t, c);
     }},
    {Role::maker_side, candidate, veto, "", is_settled},
    {Role::maker_side, candidate, -10, "", [](const Evidence&, const Column&) { return true; }}};

}  // namespace

std::span<const Rule> side_rules() { return side_table; }

std::optional<SideCodes> side_codes_in(const Column& column) {
  if (column.words.size() > most_side_words) return {};
  SideCodes codes;
  for (const std::string& word : column.words) {
    if (is_among(word, "bid true")) {
      codes.emplace_back(word, Side::buy);
    } else if (is_among(word, "ask offer false 2") || (word == "a" && column.has_word("b"))) {
      codes.emplace_back(word, Side::sell);
    } else if (is_among(word, "0 0.0")) {
      const bool beside_one = column.has_word("1 1.0") && !column.has_word("-1 -1.0 2");
      codes.emplace_back(word, beside_one ? Side::sell : Side::unknown);
    } else if (!side_of_word(word)) {
      return {};
    }
  }
  return codes;
}

Party party_shown(const Evidence& table, const Column& column) {
  // Chance gives a lead of this many standard deviations about once in 2,000 tables.
  constexpr double least_deviations = 3.5;
  constexpr double least_share = 0.4;
  const auto codes = side_codes_in(column);
  if (!table.has(Role::price) || !codes) return Party::unclear;
  const auto side_at = [&](std::size_t row) {
    const std::size_t word = column.word_places[row];
    return word == Column::blank ? Side::unknown
                                 : side_of_word(column.words[word], *codes).value_or(Side::unknown);
  };
  const Column& prices = table.of(Role::price);
  double with = 0;
  double against = 0;
  table.series.for_each_move(prices, [&](std::size_t before, std::size_t row) {
    const double move = prices.numbers[row] - prices.numbers[before];
    // Only a change of side tells, since a trend moves the price under either.
    if (move != 0 && side_at(row) != Side::unknown && side_at(row) != side_at(before))
      ++((move > 0) == (side_at(row) == Side::buy) ? with : against);
  });
  const double lead = std::abs(with - against);
  if (lead <= least_deviations * std::sqrt(with + against) || lead < least_share * (with + against))
    return Party::unclear;
  return with > against ? Party::taker : Party::maker;
}

bool has_unclear_sides(const Evidence& table, const Column& column) {
  return !names_taker(table, column) && column.has_word("0 2 true false bid ask offer") &&
         !column.has_word("-1") && party_shown(table, column) == Party::unclear;
}

}  // namespace durcast::detail
