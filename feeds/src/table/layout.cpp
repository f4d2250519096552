#include "table/layout.hpp"

#include <algorithm>
#include <charconv>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "table/column_finder.hpp"
#include "text/decimal.hpp"

namespace durcast::detail {
namespace {

/// A column gives way to one of a higher rank. Two of the same rank are ambiguous.
struct Synonyms {
  Role role;
  int rank;
  std::string_view names;
};

constexpr Synonyms synonyms[] = {
    {Role::time, 1,
     "time dt timestamp datetime ts timem tradetime transacttime transactiontime gmttime localtime "
     "utctime timeutc timestamputc datetimeutc timems timeus timens timestampms timestampus "
     "timestampns "
     "tsevent unixtime epoch zeit uhrzeit heure hora"},
    {Role::time, 0,
     "eventtime exchangetime exchangetimestamp siptimestamp quotetime times stamp t"},
    {Role::date, 1, "date tradedate day datum fecha"},
    {Role::symbol, 1, "symbol ticker sym symroot"},
    {Role::symbol, 0,
     "instrument ric pair product productid contract security stock code isin asset name permno"},
    {Role::suffix, 1, "symsuffix"},
    {Role::price, 1,
     "price px last lastprice lastpx tradeprice tradepx prc preis kurs prix precio"},
    {Role::price, 0, "close value rate p"},
    {Role::volume, 1,
     "volume size qty quantity vol shares tradevolume tradesize tradeqty lastsize lastqty menge "
     "volumen"},
    {Role::volume, 0, "amount q v"},
    {Role::side, 1, "side takerside aggressor aggressorside buysell"},
    {Role::buyer_is_maker, 1, "isbuyermaker buyerismaker buyermaker"},
    {Role::bid, 2, "bestbid bestbidprice nbb"},
    {Role::bid, 1, "bid bidprice bidpx"},
    {Role::ask, 2, "bestask bestaskprice bestoffer bestofferprice nbo"},
    {Role::ask, 1, "ask ofr offer askprice askpx offerprice"},
    {Role::venue, 1, "ex exchange venue"},
    {Role::condition, 1, "cond condition conditions salecondition trscond"},
    {Role::correction, 1, "corr correction tradecorrectionindicator trcorr"},
    {Role::type, 1, "type"},
    {Role::type, 0, "event eventtype"}};

const Synonyms* synonyms_of(std::string_view name) {
  const std::string plain = plain_name(name);
  const auto* const found = std::ranges::find_if(synonyms, [&](const Synonyms& entry) {
    return std::ranges::count(split(entry.names, ' '), plain) > 0;
  });
  return found == std::end(synonyms) ? nullptr : found;
}

std::size_t number_in(std::string_view text) {
  std::size_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return end == text.data() + text.size() ? number : 0;
}

std::size_t column_of(const ColumnChoice& choice, std::span<const std::string_view> names) {
  if (const std::size_t number = number_in(choice.column); number > 0)
    return number <= names.size() ? number - 1 : TableLayout::absent;
  auto found = std::ranges::find(names, choice.column);
  if (found == names.end()) found = std::ranges::find(names, lower_case(choice.column), lower_case);
  return found == names.end() ? TableLayout::absent
                              : static_cast<std::size_t>(found - names.begin());
}

bool is_positional(std::span<const ColumnChoice> choices) {
  return std::ranges::any_of(choices, [](const ColumnChoice& choice) {
    return choice.role == Role::time && number_in(choice.column) > 0;
  });
}

/// Whether a row has several numbers. A damaged first row must not be passed over as a title.
bool looks_like_data(std::span<const std::string_view> fields) {
  return std::ranges::count_if(fields, [](std::string_view field) {
           return !field.empty() && is_digit(field[0]);
         }) >= 2;
}

[[noreturn]] void fail_header(const TableLayout& layout, std::string_view cause) {
  throw std::invalid_argument(
      fmt::format("{} in the header {}. A table starts with column names, such as "
                  "time,symbol,price,volume,side,bid,ask; "
                  "--columns gives others their roles, as in --columns time=When,price=3",
                  cause, in_quotes(fmt::format("{}", fmt::join(layout.names, ",")))));
}

void assign_by_name(TableLayout& layout, Role role, const std::vector<const Synonyms*>& known) {
  int best = -1;
  for (const Synonyms* entry : known) {
    if (entry != nullptr && entry->role == role) best = std::max(best, entry->rank);
  }
  for (std::size_t column = 0; column < known.size(); ++column) {
    if (known[column] == nullptr || known[column]->role != role || known[column]->rank != best)
      continue;
    if (layout.has(role)) {
      throw std::invalid_argument(
          fmt::format("columns {0} and {1} could both be the {2}; choose with --columns {2}={3}",
                      in_quotes(layout.names[layout[role]]), in_quotes(layout.names[column]),
                      name_of(role), layout[role] + 1));
    }
    layout[role] = column;
  }
}

void check_complete(const TableLayout& layout, bool chosen) {
  if (!layout.has(Role::time)) fail_header(layout, "no column is named time or DT");
  if (layout.has(Role::bid) != layout.has(Role::ask))
    fail_header(layout, layout.has(Role::bid) ? "bid has no ask" : "ask has no bid");
  const auto names = [&](std::string_view name) {
    return std::ranges::count(layout.names, name, plain_name) > 0;
  };
  if (!chosen && names("high") && names("low") && names("close")) {
    throw std::invalid_argument(
        "the columns high, low and close make these bars, which have no durations, and not ticks");
  }
  for (const std::string_view part :
       split("ampm ms millis millisecond milliseconds microsecond microseconds nanos nanoseconds",
             ' ')) {
    if (chosen || !names(part)) continue;
    throw std::invalid_argument(
        fmt::format("column '{}' seems to be part of the stamp; join it to the time, or give "
                    "--columns time={} to ignore it",
                    part, layout[Role::time] + 1));
  }
  // Otherwise quotes under names unknown to us would be read as trades.
  const bool says_what = layout.has(Role::price) || layout.has(Role::volume) ||
                         layout.has(Role::side) || layout.has(Role::bid);
  for (std::size_t column = 0; column < layout.names.size() && !says_what && !chosen; ++column) {
    const std::string name = plain_name(layout.names[column]);
    if (synonyms_of(layout.names[column]) != nullptr || name.empty() ||
        name.starts_with("unnamed") || name == "index")
      continue;
    fail_header(layout, "no column is named price, volume, side, bid or ask, and some are unknown");
  }
}

}  // namespace

std::string plain_name(std::string_view name) {
  std::string plain = lower_case(name);
  // These words in brackets are no unit, but change the column's meaning, as in "Bid (size)".
  const std::size_t bracket = std::min(plain.find_first_of("([", 1), plain.size());
  const auto is_in_brackets = [&](std::string_view word) {
    return plain.find(word, bracket) != std::string::npos;
  };
  if (std::ranges::none_of(split("maker size qty vol 000", ' '), is_in_brackets))
    plain.resize(bracket);
  std::erase_if(plain,
                [](char c) { return (c & 0x80) == 0 && !is_digit(c) && (c < 'a' || c > 'z'); });
  return plain;
}

std::vector<ColumnChoice> parse_column_choices(std::string_view text) {
  std::vector<ColumnChoice> choices;
  std::size_t place = 0;
  for (const std::string_view part : split(text, ',')) {
    ++place;
    if (part.empty() || part == "-") continue;
    const auto equals = part.find('=');
    const std::string_view name = trim(part.substr(0, equals));
    const auto* const found = std::ranges::find(role_names, name == "size" ? "volume" : name);
    const auto role = static_cast<Role>(found - role_names.begin());
    if (found == role_names.end() || std::ranges::count(choices, role, &ColumnChoice::role) > 0) {
      throw std::invalid_argument(
          fmt::format("--columns: {} is not a role, or comes twice. Write ROLE=NAME, ROLE=NUMBER, "
                      "or the roles in order with - for "
                      "other columns; the roles are {}",
                      in_quotes(name), fmt::join(role_names, ", ")));
    }
    choices.push_back({role, equals == std::string_view::npos
                                 ? std::to_string(place)
                                 : std::string(trim(part.substr(equals + 1)))});
  }
  return choices;
}

bool could_be_header(std::span<const std::string_view> fields,
                     std::span<const ColumnChoice> choices) {
  std::size_t roles = 0;
  bool timed = false;
  for (const ColumnChoice& choice : choices) {
    if (!choice.column.empty() && column_of(choice, fields) == TableLayout::absent) return false;
    timed |= choice.role == Role::time;
    ++roles;
  }
  for (const std::string_view field : fields) {
    const Synonyms* const known = synonyms_of(field);
    if (known == nullptr) continue;
    timed |= known->role == Role::time || known->role == Role::date;
    ++roles;
  }
  // A line of a title, such as "Date,2024-01-31", has one such word at most.
  return timed &&
         (roles > 1 || !choices.empty() || std::ranges::none_of(fields, [](std::string_view field) {
            return !plain_name(field).starts_with("unnamed") &&
                   std::ranges::any_of(field, is_digit);
          }));
}

TableLayout roles_of(std::span<const std::string_view> names,
                     std::span<const ColumnChoice> choices) {
  TableLayout layout;
  layout.names.assign(names.begin(), names.end());
  std::vector<const Synonyms*> known(names.size());
  std::ranges::transform(names, known.begin(), synonyms_of);
  for (const ColumnChoice& choice : choices) {
    const std::size_t column = column_of(choice, names);
    if (column == TableLayout::absent && !choice.column.empty()) {
      fail_header(layout, fmt::format("there is no column {} for the {}", in_quotes(choice.column),
                                      name_of(choice.role)));
    }
    if (column != TableLayout::absent) known[layout[choice.role] = column] = nullptr;
  }
  const auto chosen = [&](Role role) {
    return std::ranges::count(choices, role, &ColumnChoice::role) > 0;
  };
  for (std::size_t role = 0; role < role_names.size(); ++role) {
    const auto next = static_cast<Role>(role);
    // A venue beside the best bid of all venues says only where that was.
    const bool consolidated = layout.has(Role::bid) && known[layout[Role::bid]] != nullptr &&
                              known[layout[Role::bid]]->rank == 2;
    if (!chosen(next) && !(next == Role::venue && consolidated))
      assign_by_name(layout, next, known);
  }
  if (!layout.has(Role::time)) std::swap(layout[Role::time], layout[Role::date]);
  return layout;
}

TableLayout layout_of(std::span<const std::string_view> names,
                      std::span<const ColumnChoice> choices) {
  TableLayout layout = roles_of(names, choices);
  check_complete(layout, !choices.empty());
  return layout;
}

namespace {

/// That of the first line, for `inspect` to show. Each line is read by its own.
TableLayout first_json_layout(const RowReader& rows, const FeedOptions& options) {
  TableLayout layout;
  try {
    layout = roles_of(rows.keys(), parse_column_choices(options.columns));
  } catch (const std::invalid_argument&) {
    layout.names.assign(rows.keys().begin(), rows.keys().end());
  }
  layout.format = "JSON Lines";
  layout.has_header = false;
  return layout;
}

}  // namespace

TableLayout find_layout(RowReader& rows, const std::string& file_name, const FeedOptions& options) {
  constexpr int most_title_rows = 50;
  if (rows.is_json()) return first_json_layout(rows, options);
  const std::vector<ColumnChoice> choices = parse_column_choices(options.columns);
  const std::vector<std::string> first(rows.fields().begin(), rows.fields().end());
  std::vector<std::string_view> names(first.begin(), first.end());
  std::string place = rows.place();
  bool has_header = true;
  for (int row = 0; row < most_title_rows; ++row) {
    std::vector<std::string_view> found = choices.empty()
                                              ? vendor_header(rows.fields(), options.format)
                                              : std::vector<std::string_view>{};
    has_header = found.empty();
    if (has_header && could_be_header(rows.fields(), choices))
      found.assign(rows.fields().begin(), rows.fields().end());
    if (!found.empty() && is_positional(choices)) {
      const std::string_view stamp =
          found[column_of(*std::ranges::find(choices, Role::time, &ColumnChoice::role), found)];
      has_header = std::ranges::count_if(stamp, is_digit) < 3;
      if (!has_header) std::ranges::fill(found, "");
    }
    if (!found.empty()) {
      names = std::move(found);
      place = rows.place();
      break;
    }
    if (looks_like_data(rows.fields()) || !rows.next()) break;
  }
  try {
    return find_columns({.names = {names.begin(), names.end()}, .has_header = has_header},
                        file_name, options);
  } catch (const std::invalid_argument& error) {
    throw BadRow(fmt::format("{}: {}", place, error.what()));
  }
}

}  // namespace durcast::detail
