#include "table/finding/sample_values.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <set>
#include <unordered_map>

#include <feeds/text.hpp>

#include "table/number_reader.hpp"
#include "table/words.hpp"

namespace durcast::detail {
namespace {

double rough_number(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  double value = NAN;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc{} && end == text.data() + text.size() && std::isfinite(value) ? value
                                                                                          : NAN;
}

/// Digits behind a leading zero, unless they are so many that the zeros only fill a fixed width.
bool is_code(std::string_view text) {
  return text.size() > 1 && text.size() < 12 && text[0] == '0' &&
         std::ranges::all_of(text, is_digit);
}

}  // namespace

SampleValues::SampleValues(const TableSample& sample) : facts_(sample.names.size()) {
  for (const std::vector<std::string>& row : sample.rows) rows_.push_back(&row);
  group_by(none);
}

void SampleValues::reverse() {
  std::ranges::reverse(rows_);
  std::ranges::fill(facts_, std::nullopt);
}

void SampleValues::group_by(std::size_t column) {
  std::unordered_map<std::string_view, std::size_t> latest;
  before_.resize(rows());
  for (std::size_t row = 0; row < rows(); ++row) {
    const auto entry = latest.try_emplace(column == none ? "" : text(row, column), none).first;
    before_[row] = std::exchange(entry->second, row);
  }
}

auto SampleValues::facts(std::size_t column) const -> const Facts& {
  std::optional<Facts>& known = facts_[column];
  if (known) return *known;
  char mark = 0;
  for (std::size_t row = 0; row < rows() && mark == 0; ++row) {
    if (text(row, column).find_first_of(".,") != std::string_view::npos)
      mark = decimal_mark_shown_by(text(row, column));
  }
  Facts found{.numbers = std::vector<double>(rows(), NAN), .whole = true};
  std::size_t count = 0;
  std::string plain;
  for (std::size_t row = 0; row < rows(); ++row) {
    const std::string_view written = text(row, column);
    if (is_missing(written)) continue;
    ++found.present;
    if (is_code(written)) continue;
    double value = mark == ',' ? NAN : rough_number(written);
    if (std::isnan(value) && write_plain_number(written, mark == 0 ? '.' : mark, plain))
      value = rough_number(plain);
    if (std::isnan(value)) continue;
    ++count;
    found.numbers[row] = value;
    found.whole &= value == std::floor(value);
  }
  found.numeric = count > 0 && found.present - count <= (count >= 3 ? 1 + count / 10 : 0);
  found.any_number = count > 0;
  found.whole &= found.numeric;
  return known.emplace(std::move(found));
}

std::vector<std::string> SampleValues::words(std::size_t column) const {
  std::set<std::string_view> written;
  for (std::size_t row = 0; row < rows(); ++row) written.insert(text(row, column));
  std::set<std::string> found;
  for (const std::string_view word : written) {
    if (!is_missing(word)) found.insert(lower_case(word));
  }
  return {found.begin(), found.end()};
}

bool SampleValues::varies(std::size_t column) const {
  std::string_view first;
  for (std::size_t row = 0; row < rows(); ++row) {
    if (is_missing(text(row, column))) continue;
    if (first.empty()) first = text(row, column);
    if (first != text(row, column)) return true;
  }
  return false;
}

Steps SampleValues::steps(std::size_t column) const {
  const std::vector<double>& values = numbers(column);
  Steps found;
  for (std::size_t row = 0; row < rows(); ++row) {
    if (before(row) != none && !std::isnan(values[row] + values[before(row)]))
      found.add(values[before(row)], values[row]);
  }
  return found;
}

double SampleValues::usual_move(std::size_t column, double share) const {
  std::vector<double> latest = numbers(column);
  std::vector<double> moves;
  for (std::size_t row = 0; row < rows(); ++row) {
    if (before(row) == none) continue;
    const double from = latest[before(row)];
    if (!(latest[row] > 0)) {
      latest[row] = from;
    } else if (from > 0) {
      moves.push_back(std::abs(latest[row] - from) / std::min(from, latest[row]));
    }
  }
  if (moves.empty()) return INFINITY;
  const auto place =
      moves.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(moves.size()));
  std::ranges::nth_element(moves, place);
  return *place;
}

bool SampleValues::counts_up(std::size_t column) const {
  const Steps moves = steps(column);
  return is_whole(column) && moves.rises >= 2 && moves.rises * 10 >= moves.all() * 9;
}

bool SampleValues::counts_down(std::size_t column) const {
  const Steps moves = steps(column);
  return is_whole(column) && moves.falls >= 6 && moves.falls == moves.all();
}

bool SampleValues::accumulates(std::size_t column) const {
  const Steps moves = steps(column);
  if (!is_numeric(column) || moves.rises < 3 || moves.falls * 50 > moves.rises) return false;
  const std::vector<double>& values = numbers(column);
  double least = INFINITY;
  double most = 0;
  double lowest = INFINITY;
  for (std::size_t row = 0; row < rows(); ++row) {
    if (before(row) == none || !(values[row] > values[before(row)])) continue;
    least = std::min(least, values[row] - values[before(row)]);
    most = std::max(most, values[row] - values[before(row)]);
    lowest = std::min(lowest, values[before(row)]);
  }
  // Sizes may rise a few times by chance, but not by steps that are small beside them.
  return most > 1.01 * least && (moves.rises >= 12 || (moves.repeats >= 2 && lowest > 5 * most));
}

bool SampleValues::is_like_prices(std::size_t column, double most_move) const {
  if (rows() < 3 || !is_numeric(column) || counts_up(column) || counts_down(column)) return false;
  const Steps moves = steps(column);
  const auto is_out_of_range = [](double value) { return value < 0 || value >= 4e9; };
  const bool like_seconds = is_whole(column) && moves.falls == 0 && numbers(column)[0] > 3e8;
  return !like_seconds && !(moves.rises >= 12 && moves.falls * 50 <= moves.rises) &&
         std::ranges::none_of(numbers(column), is_out_of_range) &&
         usual_move(column, 0.9) < most_move;
}

bool SampleValues::is_like_tickers(std::size_t column) const {
  if (!is_text(column)) return false;
  std::size_t longest = 0;
  for (std::size_t row = 0; row < rows(); ++row) {
    const std::string_view word = text(row, column);
    if (word.empty() || word.size() > 24 || word[0] < 'A' || word != upper_case(word) ||
        type_of_word(word) != RowType::unknown || is_among(word, "BUY SELL ANY TRUE FALSE"))
      return false;
    longest = std::max(longest, word.size());
  }
  return longest >= 3 && words(column).size() * 2 <= rows();
}

}  // namespace durcast::detail
