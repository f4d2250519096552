#pragma once

#include <atomic>

#include <feeds/server.hpp>

#include "service/output/formats.hpp"
#include "service/output/output.hpp"

namespace durcast::detail {

/// Publishes every record as JSON. While the server is away, it waits and tries again.
class NatsOutput final : public Output {
 public:
  NatsOutput(const std::string& address, bool jetstream, std::vector<double> levels, Log log);

  void write(const RecordBatch& batch) override;
  void flush() override { publisher_->confirm(); }
  void forget_series() override { format_ = jsonl_format(line_, levels_); }

  // Both are safe from any thread.
  /// From now on it gives up after a few more tries.
  void begin_shutdown() { shutting_down_ = true; }
  [[nodiscard]] bool away() const { return publisher_->away(); }

 private:
  void publish(Symbol symbol, std::string_view line);

  std::vector<double> levels_;
  /// In memory only.
  OutputFile line_;
  std::unique_ptr<ForecastFormat> format_ = jsonl_format(line_, levels_);
  std::atomic<bool> shutting_down_{false};
  std::unique_ptr<RecordPublisher> publisher_;
};

}  // namespace durcast::detail
