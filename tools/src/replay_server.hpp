#pragma once

#include <atomic>

#include <feeds/server.hpp>

#include "input.hpp"

namespace durcast::cli {

/// Plays files as a live feed. Each client gets them from the start, on a thread of its own.
class ReplayServer {
 public:
  static constexpr std::size_t max_clients = 64;

  /// A speed of 0 is flat out.
  ReplayServer(InputOptions input, const std::string& address, detail::ServeOptions options,
               double speed);

  [[nodiscard]] std::string address() const { return server_->address(); }
  /// Serves until `stop` is called or, with `once`, until one client has had the whole feed. A
  /// transport without clients plays the files once.
  void run(bool once);
  /// Safe from any thread.
  void stop() { stopped_ = true; }

 private:
  /// Plays the feed once. False if the other end went away.
  bool play(Feed& feed, detail::FeedSender& sender);
  void serve_clients(bool once);

  InputOptions input_;
  double speed_;
  Feed first_feed_;
  std::unique_ptr<detail::Server> server_;
  std::atomic<bool> stopped_{false};
};

}  // namespace durcast::cli
