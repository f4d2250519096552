// What the panels share.

#include "dashboard/panels.hpp"

#include <locale>

#include <boost/locale/encoding_utf.hpp>
#include <fmt/format.h>

#include <feeds/text.hpp>

#include "report/time_axis.hpp"

namespace durcast::cli {
namespace {

std::wstring case_folded(std::string_view text) {
  static const std::locale unicode("C.UTF-8");
  std::wstring wide = boost::locale::conv::utf_to_utf<wchar_t>(std::string(text));
  std::use_facet<std::ctype<wchar_t>>(unicode).toupper(wide.data(), wide.data() + wide.size());
  return wide;
}

}  // namespace

bool name_matches(Symbol symbol, std::string_view search) {
  return search.empty() ||
         case_folded(symbol.name()).find(case_folded(detail::trim(search))) != std::wstring::npos;
}

std::string alarm_text(const Alarm& alarm, const detail::Zone& zone) {
  return fmt::format("since {}, {}", clock_text(zone, alarm.time), alarm.message());
}

std::string seconds_text(double seconds) {
  static constexpr std::pair<double, const char*> units[] = {
      {31'557'600, "years"}, {86'400, "days"}, {3600, "h"}, {60, "min"}, {1, "s"}, {1e-3, "ms"}};
  for (const auto& [length, name] : units) {
    if (std::abs(seconds) >= (length > 1 ? 2 : 0.9995) * length)
      return fmt::format("{:.3g} {}", seconds / length, name);
  }
  return fmt::format("{:.3g} µs", seconds * 1e6);
}

std::string volatility_text(std::optional<double> volatility) {
  return volatility ? fmt::format("{:.3g} bp/√s", *volatility * 1e4) : "–";
}

std::string lag_text(const SymbolTraffic& traffic) {
  return traffic.lag ? seconds_text(to_seconds(*traffic.lag)) : traffic.events > 0 ? "replay" : "–";
}

std::string symbol_html(Symbol symbol) {
  return symbol == Symbol{} ? "<i>unnamed</i>"
                            : fmt::format("<bdi>{}</bdi>", escaped(symbol.name()));
}

std::string state_html(SymbolState state) {
  const std::string_view word = state_name(state);
  return fmt::format(R"(<span class="state {}">{}</span>)", word.substr(0, word.find(' ')), word);
}

}  // namespace durcast::cli
