#include "service/output/outputs.hpp"

#include "service/output/record_files.hpp"

namespace durcast::detail {

Outputs::Outputs(const ServiceOptions& options, const OutputMarks* resumed) {
  const OutputOptions& wanted = options.outputs;
  const std::vector<double>& levels = options.engine.quantiles;
  // It connects before any file is emptied, in case it fails.
  auto nats = wanted.publish.empty()
                  ? nullptr
                  : std::make_unique<NatsOutput>(wanted.publish, options.live.jetstream, levels,
                                                 options.log);

  auto recovery = std::make_unique<RecoveryJournal>();
  recovery_ = recovery.get();
  outputs_.push_back(std::move(recovery));
  if (!wanted.record_path.empty())
    outputs_.push_back(open_recorded_journal(wanted.record_path, resumed, options.log));
  if (wanted.format != OutputFormat::none && !wanted.path.empty()) {
    outputs_.push_back(open_forecast_file(wanted, levels, resumed));
    takes_forecasts_ = true;
    takes_other_records_ = wanted.format == OutputFormat::jsonl;
  }
  if (!wanted.diagnostics_path.empty()) {
    outputs_.push_back(open_diagnostics_file(wanted, levels, resumed));
    takes_other_records_ = true;
  }
  if (!wanted.horizon_path.empty()) {
    outputs_.push_back(open_horizon_file(wanted.horizon_path, resumed));
    has_horizon_file_ = true;
  }
  if (nats) {
    nats_ = nats.get();
    outputs_.push_back(std::move(nats));
    takes_forecasts_ = takes_other_records_ = true;
  }
}

}  // namespace durcast::detail
