#include "finding/profile.hpp"

#include <algorithm>
#include <numeric>
#include <unordered_map>

#include <feeds/text.hpp>

#include "decoding/stamp_column.hpp"

namespace durcast::detail {
namespace {

/// Whether the text is a numeric code such as 0050. Longer runs of digits are zero-padded numbers.
bool is_code(std::string_view text) {
  constexpr std::size_t longest_code = 11;
  return text.size() > 1 && text.size() <= longest_code && text[0] == '0' &&
         std::ranges::all_of(text, is_digit);
}

double number_in(const Cell& cell, char mark, std::string& plain) {
  if (is_code(cell.text)) return NAN;
  const double value = cell.is_text() && mark == ',' ? NAN : cell.rough_number();
  if (!std::isnan(value) || !write_plain_number(cell.text, mark == 0 ? '.' : mark, plain))
    return value;
  return Cell::of_text(plain).rough_number();
}

constexpr std::size_t shortest_ticker = 3;
constexpr std::size_t longest_ticker = 24;

bool could_be_ticker(std::string_view word) {
  return !word.empty() && word.size() <= longest_ticker && word[0] >= 'A' &&
         word == upper_case(word) && type_of_word(word) == RowType::unknown &&
         !is_among(word, "BUY SELL ANY TRUE FALSE");
}

/// Tolerates one bad value per ten good ones, plus one for the sake of short samples.
bool are_few(std::size_t bad, std::size_t good) { return bad <= 1 + good / 10; }

bool is_date(std::string_view text) {
  try {
    return DateReader("", {}).take(text) && text.empty();
  } catch (const AmbiguousInput&) {
    return true;
  }
}

}  // namespace

ColumnProfile::ColumnProfile(const TableSample& sample, std::size_t column)
    : index(column),
      plain(plain_name(sample.names[column])),
      meanings(meanings_of(sample.names[column])),
      another_clock(names_another_clock(plain)),
      another_number(names_another_number(plain)),
      word_places(sample.rows(), blank),
      numbers(sample.rows(), NAN) {
  char mark = 0;
  for (std::size_t row = 0; row < sample.rows() && mark == 0; ++row) {
    const std::string_view text = sample.cell(row, column).text;
    if (text.find_first_of(".,") != std::string_view::npos) mark = decimal_mark_shown_by(text);
  }
  std::unordered_map<std::string, std::size_t> places;
  std::string room;
  std::size_t present = 0;
  for (std::size_t row = 0; row < sample.rows(); ++row) {
    const Cell cell = sample.cell(row, column);
    like_tickers &= !cell.is_blank() || cell.is_absent();
    if (cell.is_blank()) continue;
    const std::string_view label = cell.label(room);
    if (present++ == 0) first = label;
    const auto [entry, is_new] = places.try_emplace(lower_case(label), words.size());
    word_places[row] = entry->second;
    if (is_new) words.push_back(entry->first);
    if (is_new && like_tickers) like_tickers = could_be_ticker(label);
    numbers[row] = number_in(cell, mark, room);
    whole &= !(numbers[row] > std::floor(numbers[row]));
  }
  const std::size_t good = count([](double number) { return !std::isnan(number); });
  has_numbers = good > 0;
  numeric =
      has_numbers && (good == present || (good >= least_rows && are_few(present - good, good)));
  whole &= numeric;
  like_tickers &=
      words.size() * 2 <= sample.rows() && std::ranges::any_of(words, [](const std::string& word) {
        return word.size() >= shortest_ticker;
      });
}

NameRank ColumnProfile::rank(Role role) const {
  const auto found = std::ranges::find(meanings, role, &NameMeaning::role);
  return found == meanings.end() ? NameRank::none : found->rank;
}

bool ColumnProfile::is_unnamed() const {
  return std::ranges::all_of(
      meanings, [](NameMeaning one) { return one.rank == NameRank::hint || one.role == Role::id; });
}

bool ColumnProfile::has_word(std::string_view list) const {
  return std::ranges::any_of(words,
                             [list](const std::string& word) { return is_among(word, list); });
}

bool ColumnProfile::has_type(RowType type) const {
  return std::ranges::count(words, type, type_of_word) > 0;
}

std::vector<Time> read_stamps(const TableSample& sample, const std::string& format, bool any_day,
                              std::size_t time, std::size_t date) {
  constexpr std::chrono::local_days some_day{std::chrono::year{2000} / 1 / 1};
  StampColumn column(format, any_day ? std::optional(some_day) : std::nullopt, {});
  std::vector<Time> times(sample.rows(), no_stamp);
  std::size_t good = 0;
  std::size_t bad = 0;
  for (std::size_t row = 0; row < sample.rows(); ++row) {
    if (sample.cell(row, time).is_absent()) continue;
    try {
      times[row] = column.read(sample.cell(row, time), sample.cell(row, date));
      ++good;
    } catch (const std::invalid_argument&) {
      if (!are_few(bad++, good)) return {};
    } catch (const AmbiguousInput&) {
      // Either order of day and month shows what the column is. The decoder settles which it is.
      if (!format.empty()) return {};
      times = read_stamps(sample, "dmy", any_day, time, date);
      return times.empty() ? read_stamps(sample, "mdy", any_day, time, date) : times;
    }
  }
  return good > bad ? times : std::vector<Time>{};
}

Clock::Clock(const TableSample& sample, const ColumnProfile& column, const std::string& format) {
  // The shortest time, as in 9:30, has three digits. An offset comes after a date and a time.
  constexpr std::ptrdiff_t least_digits = 3;
  constexpr std::size_t offset_from = 18;
  if (column.is_blank()) return;
  // Test a value from the middle, since the first row is the likeliest to be damaged.
  const std::string text = upper_case(column.words[column.words.size() / 2]);
  if (std::ranges::count_if(text, is_digit) < least_digits) return;
  times = read_stamps(sample, format, false, column.index);
  if (!times.empty()) {
    kind = Kind::stamp;
    for (const Time time : times)
      tick =
          Duration{std::gcd(tick.count(), time == no_stamp ? 0 : time.time_since_epoch().count())};
    absolute = (column.numeric && !text.starts_with("20")) || text.ends_with('Z') ||
               text.find_first_of("+-UG", offset_from) != std::string::npos;
  } else if (is_date(text)) {
    kind = Kind::date;
  } else if (text.find(':') != std::string::npos &&
             !read_stamps(sample, format, true, column.index).empty()) {
    kind = Kind::time_of_day;
  }
}

bool Clock::stays_within(const Clock& other, Duration most) const {
  // Zones differ by quarters of an hour.
  using Quarters = std::chrono::duration<std::int64_t, std::ratio<900>>;
  constexpr std::chrono::hours furthest_zone{14};
  if (times.empty() || other.times.empty()) return false;
  std::optional<Duration> zones;
  if (absolute == other.absolute) zones = Duration{};
  for (std::size_t row = 0; row < times.size(); ++row) {
    if (times[row] == no_stamp || other.times[row] == no_stamp) continue;
    const Duration apart = times[row] - other.times[row];
    if (!zones) zones = std::chrono::round<Quarters>(apart);
    if (abs(*zones) > furthest_zone || abs(apart - *zones) >= most) return false;
  }
  return true;
}

}  // namespace durcast::detail
