#pragma once

#include <thread>

#include <fmt/format.h>

#include "support/process.hpp"

namespace test {

inline constexpr const char* as_jsonl = " --output-format jsonl -o f.jsonl ";

inline double wall_seconds() {
  return std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();
}
inline void pause(int milliseconds) {
  std::this_thread::sleep_for(std::chrono::milliseconds{milliseconds});
}
/// A table's row for a trade at this moment, or so many seconds from it.
inline std::string trade_now(std::string_view symbol, double offset = 0) {
  return fmt::format("{:.6f},{},10\n", wall_seconds() + offset, symbol);
}

inline std::string trades_between(int first_second, int end_second) {
  std::string rows;
  for (int second = first_second; second < end_second; ++second) rows += trades_at({second});
  return rows;
}

/// Sends these symbols' trades in real time, 50 a second each, until the test holds.
inline bool trade_until(Peer& link, const std::vector<std::string>& symbols,
                        const std::function<bool()>& holds) {
  return eventually([&] {
    for (int round = 0; round < 5; ++round) {
      for (const std::string& symbol : symbols) link.send(trade_now(symbol));
      pause(20);
    }
    return holds();
  });
}

inline std::vector<double> durations(const Folder& folder, std::string_view file = "f.jsonl") {
  std::vector<double> all;
  for (const nlohmann::json& forecast : records(folder, file, "forecast"))
    all.push_back(forecast["duration"]);
  return all;
}

inline std::vector<nlohmann::json> silence_alarms(const Folder& folder) {
  std::vector<nlohmann::json> alarms = records(folder, "f.jsonl", "alarm");
  std::erase_if(alarms, [](const nlohmann::json& alarm) { return alarm["cause"] != "silence"; });
  return alarms;
}

/// Whether /healthz comes to give this reason, or "ok".
inline bool health_becomes(const Process& run, const std::string& reason) {
  return eventually([&] {
    const HttpReply reply = http(run.http_port(), "/healthz");
    return reply.status == (reason == "ok" ? 200 : 503) &&
           reply.body.find(reason) != std::string::npos;
  });
}

inline std::size_t occurrences(const std::string& text, const std::string& part) {
  std::size_t count = 0;
  for (auto at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
  return count;
}

}  // namespace test
