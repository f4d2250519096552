#include <map>
#include <stdexcept>

#include <cctz/time_zone.h>
#include <fmt/format.h>

#include <feeds/text.hpp>
#include <feeds/zone.hpp>

namespace durcast::detail {
namespace {

using std::chrono::floor;
using std::chrono::seconds;

// The database has fixed zones named EST and the like, which shift every summer stamp by an hour.
bool is_abbreviation(const std::string& name) {
  return name.size() <= 4 && name.ends_with('T') && name != "GMT";
}

bool is_path(const std::string& name) {
  // cctz has zones with a fixed offset, such as Fixed/UTC+05:30:00.
  return name.starts_with('/') ||
         name.find_first_of(name.starts_with("Fixed/UTC") ? "." : ".:") != std::string::npos;
}

}  // namespace

struct Zone::Rules {
  cctz::time_zone zone;
};

Zone::Zone(const std::string& name) : name_(name.empty() ? "UTC" : name) {
  cctz::time_zone zone;
  if (is_abbreviation(name_) || is_path(name_) || !cctz::load_time_zone(name_, &zone)) {
    throw std::invalid_argument(
        fmt::format("time zone {} is {}; use an IANA name such as America/New_York or UTC",
                    in_quotes(name_), is_abbreviation(name_) ? "an abbreviation" : "unknown"));
  }
  rules_ = std::make_shared<Rules>(zone);
}

std::string market_zone_of(const std::string& shown) {
  // Zone refuses these names as abbreviations, but in a frame they are tz database links to real
  // zones.
  static const std::map<std::string_view, std::string> links = {
      {"CET", "Europe/Brussels"}, {"MET", "Europe/Brussels"}, {"EET", "Europe/Athens"},
      {"WET", "Europe/Lisbon"},   {"EST", "America/Panama"},  {"MST", "America/Phoenix"},
      {"HST", "Pacific/Honolulu"}};
  const bool is_fixed = shown.starts_with("Etc/") || shown.starts_with("UTC") ||
                        shown.starts_with("tz") || shown.find_first_of("+-") == 0 ||
                        shown == "GMT" || shown == "Z" || shown == "utc";
  if (shown.empty() || is_fixed) return {};
  try {
    return Zone(links.contains(shown) ? links.at(shown) : shown).name();
  } catch (const std::invalid_argument&) {
    throw std::runtime_error(
        fmt::format("the time zone {} of the stamps is unknown on this system; name the market's "
                    "zone with `zone`",
                    in_quotes(shown)));
  }
}

Zone::Offset Zone::offset_at(Time time) const noexcept {
  const cctz::time_zone& zone = rules_->zone;
  const auto second = floor<seconds>(time);
  const seconds lead{zone.lookup(second).offset};
  // Past the listed transitions cctz reports none, so the answer is only trusted for a day.
  auto until = second + std::chrono::hours{24};
  if (zone.lookup(until).offset != lead.count()) {
    for (auto same = second; until - same > seconds{1};) {
      const auto middle = same + (until - same) / 2;
      (zone.lookup(middle).offset == lead.count() ? same : until) = middle;
    }
  }
  return {lead, until};
}

Zone::Instants Zone::instants_of(ClockTime reading) const noexcept {
  const auto whole = floor<seconds>(reading);
  const Duration fraction = reading - whole;
  const auto found = rules_->zone.lookup(cctz::civil_second{} + whole.time_since_epoch().count());
  if (found.kind == cctz::time_zone::civil_lookup::SKIPPED) return {found.trans, found.trans, true};
  return {found.pre + fraction, found.post + fraction, false};
}

}  // namespace durcast::detail
