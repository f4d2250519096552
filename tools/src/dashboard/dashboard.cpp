#include "dashboard/dashboard.hpp"

#include <future>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "assets.hpp"
#include "dashboard/panels.hpp"

namespace durcast::cli {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr const char* html_type = "text/html; charset=utf-8";

std::shared_ptr<const std::string> text(std::string_view content) {
  return std::make_shared<std::string>(content);
}

Clock::duration thread_time() {
  timespec used{};
  ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
  return used.tv_sec * 1s + used.tv_nsec * 1ns;
}

}  // namespace

detail::Address::Host parse_http_address(const std::string& text) {
  try {
    const auto colon = text.find(':');
    return detail::Address((colon == std::string::npos ? "http://127.0.0.1:"
                            : colon == 0               ? "http://127.0.0.1"
                                                       : "http://") +
                           text)
        .host();
  } catch (const std::invalid_argument&) {
    throw std::invalid_argument(
        "--http takes a port, or a host and a port as in 0.0.0.0:8080, not " +
        detail::in_quotes(text));
  }
}

Dashboard::Dashboard(HttpServer& server, Service& service, const History& history)
    : server_(server), service_(service), history_(history) {
  server_.start([this](const Request& request) { return answer(request); });
}

Dashboard::~Dashboard() {
  closing_ = true;
  server_.stop();
}

/// Runs `question` on the run's thread, and waits for the result. It may still run after a timeout
/// here, so it must not capture the caller's locals by reference.
template <class Question>
auto Dashboard::ask(Question question) {
  const auto task =
      std::make_shared<std::packaged_task<decltype(question())()>>(std::move(question));
  auto reply = task->get_future();
  service_.post([task] { (*task)(); });
  for (const auto deadline = Clock::now() + 3s;
       reply.wait_for(20ms) != std::future_status::ready;) {
    if (closing_ || Clock::now() > deadline)
      throw std::runtime_error("the event loop is not answering");
  }
  return reply.get();
}

// Caches an answer for 50 times as long as it took, so that requests use a small share of a core.
std::shared_ptr<const std::string> Dashboard::cached(const std::string& key,
                                                     const std::function<std::string()>& make) {
  std::erase_if(cache_,
                [now = Clock::now()](const auto& entry) { return entry.second.until < now; });
  if (const auto found = cache_.find(key); found != cache_.end()) return found->second.body;
  const auto before = thread_time();
  auto body = std::make_shared<const std::string>(make());
  cache_[key] = {body, Clock::now() + 50 * (thread_time() - before)};
  return body;
}

std::string Dashboard::fill(
    const std::function<std::unique_ptr<Document>(const ServiceStatus&)>& begin,
    const std::string& filter) {
  const ServiceStatus status = ask([&service = service_] { return service.status(); });
  const auto document = begin(status);
  std::vector<Symbol> shown = ask([&service = service_] { return service.symbols(); });
  std::erase_if(shown, [&](Symbol symbol) { return !name_matches(symbol, filter); });
  // A few at a time, so that events never wait long.
  for (std::span<const Symbol> rest = shown; !rest.empty();) {
    const auto some = rest.first(std::min<std::size_t>(rest.size(), 16));
    rest = rest.subspan(some.size());
    const auto views = ask([&service = service_, &history = history_, now = status.clock,
                            symbols = std::vector(some.begin(), some.end())] {
      std::vector<SymbolReport> copies;
      copies.reserve(symbols.size());
      for (const Symbol symbol : symbols)
        copies.push_back({service.view(symbol), history.recent(symbol, now)});
      return copies;
    });
    for (const SymbolReport& view : views) document->add(view);
  }
  return document->finish();
}

// The name is looked for among the run's symbols, so that a request never interns a new Symbol.
std::string Dashboard::panel_of(const std::string& name) {
  const std::vector<Symbol> shown = ask([&service = service_] { return service.symbols(); });
  const auto found = std::ranges::find(shown, name, [](Symbol symbol) { return symbol.name(); });
  if (found == shown.end()) return "<p>This symbol has had no event.</p>";
  return std::apply(symbol_panel, ask([&service = service_, &history = history_, symbol = *found] {
                      return std::tuple(service.view(symbol), history.of(symbol), service.status());
                    }));
}

Response Dashboard::answer(const Request& request) {
  const std::string& path = request.path;
  const auto parameter = [&request](const std::string& key) {
    const auto given = request.query.find(key);
    return given == request.query.end() ? "" : given->second;
  };
  const std::string name = parameter(path == "/panel/symbol" ? "name" : "find");
  const Listing listing{name, parameter("state"), parameter("sort"), !parameter("reverse").empty()};
  const std::string key =
      fmt::format("{}\n{}\n{}\n{}\n{}", path, name, listing.state, listing.sort, listing.reverse);
  if (path == "/") return {200, html_type, text(asset("dashboard.html"))};
  if (path == "/dashboard.js" || path == "/morph.js")
    return {200, "text/javascript; charset=utf-8", text(asset(path.substr(1)))};
  if (path == "/dashboard.css") {
    return {200, "text/css; charset=utf-8",
            text(fmt::format("{}{}", asset("page.css"), asset("dashboard.css")))};
  }
  if (path == "/healthz") {
    const auto faults = faults_of(ask([&service = service_] { return service.status(); }));
    return {.status = faults.empty() ? 200U : 503U,
            .body = text(faults.empty() ? "ok\n" : fmt::format("{}\n", fmt::join(faults, "\n")))};
  }
  if (path == "/snapshot.json")
    return {200, "application/json", cached(key, [&] { return fill(json_snapshot, name); })};
  if (path == "/metrics") {
    return {200, "text/plain; version=0.0.4; charset=utf-8",
            cached(key, [&] { return fill(prometheus_metrics, name); })};
  }
  if (path == "/panel/overview") {
    const auto begin = [&](const ServiceStatus& status) { return overview_panel(status, listing); };
    return {200, html_type, cached(key, [&] { return fill(begin); })};
  }
  // The status is never cached, so that the page learns at once of a fault or of a loop that hangs.
  if (path == "/panel/status")
    return {200, html_type,
            text(status_panel(ask([&service = service_] { return service.status(); })))};
  if (path == "/panel/symbol")
    return {200, html_type,
            cached(key, [&] { return R"(<div id="symbol">)" + panel_of(name) + "</div>"; })};
  return {.status = 404, .body = text("There is /, /snapshot.json, /healthz and /metrics.\n")};
}

}  // namespace durcast::cli
