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

Dashboard::Dashboard(HttpServer& server, detail::Run& run) : server_(server), run_(run) {
  server_.start([this](const Request& request) { return answer(request); });
}

Dashboard::~Dashboard() {
  closing_ = true;
  server_.stop();
}

/// The question is run on the run's thread, perhaps after this has given up, so it owns all it
/// uses.
template <class Question>
auto Dashboard::ask(Question question) {
  const auto task =
      std::make_shared<std::packaged_task<decltype(question())()>>(std::move(question));
  auto reply = task->get_future();
  run_.post([task] { (*task)(); });
  for (const auto deadline = Clock::now() + 3s;
       reply.wait_for(20ms) != std::future_status::ready;) {
    if (closing_ || Clock::now() > deadline)
      throw std::runtime_error("the event loop is not answering");
  }
  return reply.get();
}

// However many ask, and however large the market, answers take a small share of a core.
std::shared_ptr<const std::string> Dashboard::kept(const std::string& key,
                                                   const std::function<std::string()>& make) {
  std::erase_if(kept_,
                [now = Clock::now()](const auto& entry) { return entry.second.until < now; });
  if (const auto found = kept_.find(key); found != kept_.end()) return found->second.body;
  const auto before = thread_time();
  auto body = std::make_shared<const std::string>(make());
  kept_[key] = {body, Clock::now() + 50 * (thread_time() - before)};
  return body;
}

std::string Dashboard::fill(
    const std::function<std::unique_ptr<Document>(const detail::RunStatus&)>& begin,
    const std::string& filter) {
  detail::RunStatus status = ask([&run = run_] { return run.status(true); });
  const auto document = begin(status);
  std::erase_if(status.symbols, [wanted = detail::lower_case(filter)](Symbol symbol) {
    return detail::lower_case(symbol.name()).find(wanted) == std::string::npos;
  });
  // A few at a time, so that events never wait long.
  for (std::span<const Symbol> rest = status.symbols; !rest.empty();) {
    const auto some = rest.first(std::min<std::size_t>(rest.size(), 16));
    rest = rest.subspan(some.size());
    const auto views = ask([&run = run_, symbols = std::vector(some.begin(), some.end())] {
      std::vector<detail::SymbolView> copies;
      copies.reserve(symbols.size());
      for (const Symbol symbol : symbols) copies.push_back(run.view(symbol));
      return copies;
    });
    for (const detail::SymbolView& view : views) document->add(view);
  }
  return document->finish();
}

// It is looked for among the run's symbols, so that a request never makes a new one.
std::string Dashboard::panel_of(const std::string& name) {
  const detail::RunStatus status = ask([&run = run_] { return run.status(true); });
  const auto found =
      std::ranges::find(status.symbols, name, [](Symbol symbol) { return symbol.name(); });
  if (found == status.symbols.end()) return "<p>This symbol has had no event.</p>";
  return symbol_panel(ask([&run = run_, symbol = *found] { return run.view(symbol); }));
}

Response Dashboard::answer(const Request& request) {
  const std::string& path = request.path;
  const auto given = request.query.find(path == "/panel/symbol" ? "name" : "find");
  const std::string name = given == request.query.end() ? "" : given->second;
  const std::string key = path + '?' + name;
  if (path == "/") return {200, html_type, text(asset("dashboard.html"))};
  if (path == "/dashboard.js")
    return {200, "text/javascript; charset=utf-8", text(asset("dashboard.js"))};
  if (path == "/dashboard.css") {
    return {200, "text/css; charset=utf-8",
            text(fmt::format("{}{}", asset("page.css"), asset("dashboard.css")))};
  }
  if (path == "/healthz") {
    const auto faults = faults_of(ask([&run = run_] { return run.status(); }));
    return {.status = faults.empty() ? 200U : 503U,
            .body = text(faults.empty() ? "ok\n" : fmt::format("{}\n", fmt::join(faults, "\n")))};
  }
  if (path == "/snapshot.json")
    return {200, "application/json", kept(key, [&] { return fill(json_snapshot, name); })};
  if (path == "/metrics") {
    return {200, "text/plain; version=0.0.4; charset=utf-8",
            kept(key, [&] { return fill(prometheus_metrics, name); })};
  }
  if (path == "/panel/overview") {
    const auto begin = [&](const detail::RunStatus& status) {
      return overview_panel(status, name);
    };
    return {200, html_type, kept(key, [&] { return fill(begin, name); })};
  }
  if (path == "/panel/symbol") return {200, html_type, kept(key, [&] { return panel_of(name); })};
  return {.status = 404, .body = text("There is /, /snapshot.json, /healthz and /metrics.\n")};
}

}  // namespace durcast::cli
