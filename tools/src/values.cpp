#include "values.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <ranges>
#include <stdexcept>

#include <fmt/format.h>

#include <durcast/engine/horizon.hpp>
#include <feeds/text.hpp>

namespace durcast::cli {
namespace {

using namespace std::chrono_literals;

template <class Number>
bool read_whole(std::string_view text, Number& number) {
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  return error == std::errc{} && end == text.data() + text.size();
}

}  // namespace

double parse_number(std::string_view text) {
  double number = 0;
  if (read_whole(text, number) && std::isfinite(number)) return number;
  throw std::invalid_argument(detail::in_quotes(text) + " is not a number");
}

std::uint64_t parse_count(std::string_view text) {
  if (std::uint64_t count = 0; read_whole(text, count)) return count;
  const double number = parse_number(text);
  if (number >= 0 && number < 1e18 && number == std::floor(number)) {
    return static_cast<std::uint64_t>(number);
  }
  throw std::invalid_argument(detail::in_quotes(text) + " is not a whole number of 0 or more");
}

Duration parse_duration(std::string_view text) {
  const std::string spelt = text.ends_with('m') ? std::string(text) + "in" : std::string(text);
  std::string_view digits = spelt;
  Duration unit = spelt.ends_with('d') ? 24h : 1s;
  if (spelt.ends_with('d')) digits.remove_suffix(1);
  for (const auto& [name, length] : detail::time_units) {
    if (!spelt.ends_with(name)) continue;
    digits.remove_suffix(name.size());
    unit = length;
    break;
  }
  Price count{-1};
  try {
    count = Price::parse(detail::trim(digits));
  } catch (const std::invalid_argument&) {  // NOLINT(bugprone-empty-catch): it is refused below.
  }
  const detail::Int128 scaled = detail::Int128{count.billionths} * unit.count();
  if (scaled < 0 || scaled % detail::billion != 0 || scaled / detail::billion > INT64_MAX / 8) {
    throw std::invalid_argument(detail::in_quotes(text) +
                                " is not a length of time like 1s, 5ms or 0.25");
  }
  return Duration{static_cast<std::int64_t>(scaled / detail::billion)};
}

std::optional<std::uint64_t> parse_bytes(std::string_view text) {
  const std::size_t digits = std::min(text.find_first_not_of("0123456789."), text.size());
  const std::string_view given = detail::trim(text.substr(digits));
  const std::string unit = detail::lower_case(given);
  const std::size_t power =
      unit.empty() ? std::string::npos : std::string_view("bkmgt").find(unit.front());
  if (digits == 0 || power == std::string::npos || given == "m") return {};
  const std::string rest = unit.substr(1);
  if (!rest.empty() && (power == 0 || (rest != "b" && rest != "ib"))) return {};
  const double bytes =
      parse_number(text.substr(0, digits)) * std::pow(rest == "ib" ? 1024 : 1000, power);
  return static_cast<std::uint64_t>(std::min(bytes, 1e18));
}

std::vector<double> parse_quantiles(const std::string& text) {
  std::vector<double> levels;
  for (const std::string_view part : detail::split(text, ',')) levels.push_back(parse_number(part));
  return levels;
}

Duration parse_horizon(std::string_view text) {
  return text == "close" ? until_close : parse_duration(text);
}

std::vector<Duration> parse_horizons(const std::vector<std::string>& texts) {
  std::vector<Duration> horizons;
  for (const std::string& text : texts) {
    try {
      const Duration horizon = parse_horizon(text);
      if (std::ranges::count(horizons, horizon) == 0) horizons.push_back(horizon);
    } catch (const std::invalid_argument& error) {
      throw std::invalid_argument(std::string("`horizons`: ") + error.what());
    }
  }
  return horizons;
}

std::string horizon_text(Duration horizon) {
  return horizon == until_close ? "close" : duration_text(horizon);
}

std::string p_value_text(double p) {
  return p < 0.001 ? "p < 0.001" : fmt::format("p = {:.{}f}", p, p < 0.1 ? 3 : 2);
}

std::string p_cell(double p) {
  return std::isnan(p) ? "-" : p < 0.001 ? "<0.001" : fmt::format("{:.3f}", p);
}

}  // namespace durcast::cli
