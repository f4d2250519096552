#pragma once

#include <atomic>

#include <durcast/engine/service.hpp>

#include "dashboard/http_server.hpp"
#include "dashboard/snapshot.hpp"

namespace durcast::cli {

/// Reads "8080", "0.0.0.0:8080" or "[::1]:8080". Throws std::invalid_argument.
detail::Address::Host parse_http_address(const std::string& text);

/// Serves a run's dashboard over HTTP while this object lives. The run's thread only copies data
/// for it; pages are built on the server's thread.
class Dashboard {
 public:
  Dashboard(HttpServer& server, Service& service, const History& history);
  Dashboard(const Dashboard&) = delete;
  Dashboard& operator=(const Dashboard&) = delete;
  ~Dashboard();

 private:
  struct CachedBody {
    std::shared_ptr<const std::string> body;
    std::chrono::steady_clock::time_point until;
  };

  Response answer(const Request& request);
  std::shared_ptr<const std::string> cached(const std::string& key,
                                            const std::function<std::string()>& make);
  std::string fill(const std::function<std::unique_ptr<Document>(const ServiceStatus&)>& begin,
                   const std::string& filter = {});
  std::string panel_of(const std::string& name);
  template <class Question>
  auto ask(Question question);

  HttpServer& server_;
  Service& service_;
  const History& history_;
  std::map<std::string, CachedBody> cache_;
  std::atomic<bool> closing_{false};
};

}  // namespace durcast::cli
