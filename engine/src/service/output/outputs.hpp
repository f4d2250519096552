#pragma once

#include <memory>
#include <vector>

#include <durcast/engine/service.hpp>

#include "service/output/journals.hpp"
#include "service/output/nats_output.hpp"

namespace durcast::detail {

/// Every output of a service, as one.
class Outputs final : public Output {
 public:
  /// Files that `resumed` knows go on from its marks, over whatever follows until `truncate`.
  Outputs(const ServiceOptions& options, const OutputMarks* resumed);

  void write(const RecordBatch& batch) override { each(&Output::write, batch); }
  void flush() override { each(&Output::flush); }
  void close() override { each(&Output::close); }
  void describe(const InputInfo& contents) override { each(&Output::describe, contents); }
  void forget_series() override { each(&Output::forget_series); }
  void mark(OutputMarks& marks) override { each(&Output::mark, marks); }
  void truncate() override { each(&Output::truncate); }
  void start_recovery_journal(const std::string& path) { recovery_->start_file(path); }

  // These are safe from any thread.
  [[nodiscard]] bool takes_forecasts() const { return takes_forecasts_; }
  [[nodiscard]] bool takes_other_records() const { return takes_other_records_; }
  [[nodiscard]] bool takes_horizons() const { return takes_other_records_ || has_horizon_file_; }
  [[nodiscard]] bool publisher_away() const { return nats_ != nullptr && nats_->away(); }
  void begin_shutdown() {
    if (nats_ != nullptr) nats_->begin_shutdown();
  }

 private:
  template <class Method, class... Arguments>
  void each(Method method, Arguments&... arguments) {
    for (const auto& output : outputs_) ((*output).*method)(arguments...);
  }

  /// The journals come first, since only they cannot be made again.
  std::vector<std::unique_ptr<Output>> outputs_;
  RecoveryJournal* recovery_ = nullptr;
  NatsOutput* nats_ = nullptr;
  bool takes_forecasts_ = false;
  bool takes_other_records_ = false;
  bool has_horizon_file_ = false;
};

}  // namespace durcast::detail
