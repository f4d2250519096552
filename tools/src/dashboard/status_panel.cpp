#include <fmt/format.h>

#include "dashboard/panels.hpp"
#include "report/layout.hpp"
#include "report/time_axis.hpp"
#include "values.hpp"

namespace durcast::cli {
namespace {

std::string health_html(const ServiceStatus& status) {
  const std::vector<std::string> faults = faults_of(status);
  std::string html = faults.empty()
                         ? R"(<span class="state ok">healthy</span>)"
                         : R"(<span class="state alarm" data-trouble="FAULT">fault</span>)";
  // Until an event falls within the market's hours, only the wall clock says what time it is.
  const detail::Zone zone(status.zone);
  const bool by_feed = status.clock != Time{};
  html = fmt::format(R"(<p>{} <span class="soft">{} {} in {}{}</span></p>)", html,
                     by_feed ? "market time" : "wall clock",
                     clock_text(zone, by_feed ? status.clock : std::chrono::system_clock::now()),
                     escaped(zone.name()), status.market_closed ? ", closed" : "");
  for (const std::string& fault : faults) html += paragraph("fault", fault);
  return html;
}

std::string totals_html(const ServiceStatus& status) {
  const EventTotals& totals = status.totals;
  std::string html = R"(<dl class="tiles">)";
  for (const auto& [name, count] : std::initializer_list<std::pair<const char*, std::uint64_t>>{
           {"received", totals.received},
           {"processed", totals.processed},
           {"skipped", totals.skipped},
           {"dropped", totals.dropped},
           {"lost", totals.lost},
           {"gaps", status.counts.gaps},
           {"spells", status.counts.spells}}) {
    html += fmt::format("<div><dt>{}</dt><dd>{}</dd></div>", name, grouped(count));
  }
  html += "</dl>";
  for (const LinkStatus& link : status.links) {
    html += fmt::format(R"(<p class="soft">{}: {}, {}, {} malformed</p>)", escaped(link.name),
                        to_string(link.state), counted(link.disconnects, "disconnect"),
                        grouped(link.malformed));
  }
  for (const OutputStatus& output : status.outputs) {
    if (output.lost > 0)
      html += fmt::format(R"(<p class="fault">{} has lost {}</p>)", escaped(output.name),
                          counted(output.lost, "record"));
  }
  return html;
}

}  // namespace

std::string status_panel(const ServiceStatus& status) {
  return fmt::format(R"(<div id="status">{}</div><div id="totals">{}</div>)", health_html(status),
                     totals_html(status));
}

}  // namespace durcast::cli
