// The time zone that a table names for its stamps.

#include <algorithm>

#include <fmt/format.h>

#include <feeds/text.hpp>
#include <feeds/zone.hpp>

#include "finding/evidence.hpp"

namespace durcast::detail {
namespace {

/// From such as UTC, GMT+2, UTC-03:00 or +0530.
std::optional<std::string> fixed_zone(std::string word) {
  word = upper_case(word);
  if (word == "UTC" || word == "GMT" || word == "Z") return "UTC";
  if (word.starts_with("UTC") || word.starts_with("GMT")) word.erase(0, 3);
  if (word.size() == 2 || (word.size() == 5 && word[2] == ':')) word.insert(1, "0");
  const auto lead = word.empty() ? std::nullopt : parse_utc_offset(word);
  if (!lead) return {};
  const auto minutes = std::chrono::duration_cast<std::chrono::minutes>(*lead).count();
  if (minutes == 0) return "UTC";
  // Etc/GMT zones exist on both sides of Greenwich up to 12 hours.
  constexpr int most_etc_minutes = 720;
  // The zone database names whole hours with the opposite sign.
  if (minutes % 60 == 0 && std::abs(minutes) <= most_etc_minutes)
    return fmt::format("Etc/GMT{:+}", -minutes / 60);
  return fmt::format("Fixed/UTC{}{:02}:{:02}:00", minutes < 0 ? '-' : '+', std::abs(minutes) / 60,
                     std::abs(minutes) % 60);
}

std::optional<std::string> database_zone(std::string_view word) {
  if (word.find('/') == std::string_view::npos || is_digit(word[0])) return {};
  try {
    return Zone(std::string(word)).name();
  } catch (const std::invalid_argument&) {
    return {};
  }
}

/// Empty unless the text names one zone beyond doubt.
std::optional<std::string> zone_in(std::string text) {
  for (std::size_t at = 0; at < text.size(); ++at) {
    const bool in_offset = text[at] == ':' && at > 0 && is_digit(text[at - 1]);
    if (!in_offset && std::string_view("()[]=,;:\"'#\t").find(text[at]) != std::string_view::npos)
      text[at] = ' ';
  }
  std::optional<std::string> fixed;
  for (const std::string_view word : split(text, ' ')) {
    if (auto zone = database_zone(word)) return zone;
    if (auto zone = fixed_zone(std::string(word)); zone && (!fixed || fixed == "UTC")) fixed = zone;
  }
  // An offset beside a region's name is only its standard-time offset, so it cannot be trusted.
  return contains_any(lower_case(text), "eastern central pacific mountain dst daylight")
             ? std::nullopt
             : fixed;
}

void use_zone_named_in(const Evidence& table, Reading& reading, const std::string& text,
                       std::string_view where) {
  if (const auto zone = zone_in(text)) {
    reading.stamps.zone = *zone;
  } else if (table.options.zone.empty() && !table.clock(table.of(Role::time)).absolute) {
    reading.notes.push_back(
        {Note::Severity::error,
         fmt::format("{} seems to name a time zone; give its IANA name with `zone`", where)});
  }
}

/// A header such as "Time (UTC)" or "Time (ET)" speaks of its zone. Reuters' [G] is GMT.
bool find_zone_in_header(const Evidence& table, Reading& reading) {
  const std::string& written = reading.names[table.roles[Role::time]];
  const std::string name = lower_case(written);
  const auto bracket = name.find_first_of("([", 1);
  const std::string remark = bracket == std::string::npos ? "" : plain_name(name.substr(bracket));
  const bool universal = contains_any(name, "utc gmt") || remark == "g";
  if (universal && std::ranges::none_of(name, is_digit)) {
    reading.stamps.zone = "UTC";
    return true;
  }
  const bool is_a_unit =
      remark.empty() || remark.find("mm") != std::string::npos ||
      is_among(
          remark,
          "s sec seconds ms us µs ns milliseconds microseconds nanoseconds epoch unix iso local");
  if (is_a_unit && !universal) return false;
  use_zone_named_in(table, reading, written, "column " + in_quotes(written));
  return true;
}

}  // namespace

void find_zone(const Evidence& table, Reading& reading) {
  if (find_zone_in_header(table, reading)) return;
  if (const ColumnProfile* const column = table.called("timezone tz")) {
    // An offset may change later in the file, which a zone's name does not.
    const bool is_name = !column->varies() && std::ranges::none_of(column->first, is_digit);
    use_zone_named_in(table, reading, is_name ? column->first : "",
                      "column " + reading.label(column->index));
    return;
  }
  for (const std::string_view line : split(table.sample.title, '\n')) {
    const std::string plain = plain_name("x" + std::string(line)).substr(1);
    const std::string lower = lower_case(line);
    const bool says_zone = lower.find("timezone") != std::string::npos ||
                           lower.find("time zone") != std::string::npos ||
                           lower.find("time_zone") != std::string::npos ||
                           plain.starts_with("tz") || plain.starts_with("zone");
    const bool says_times =
        contains_any(plain, "timesin timesare stampsin stampsare timein alltimes");
    if (says_zone || (says_times && zone_in(std::string(line))))
      use_zone_named_in(table, reading, std::string(line), "the title " + in_quotes(line));
  }
}

}  // namespace durcast::detail
