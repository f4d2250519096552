#include "service/output/nats_output.hpp"

#include <fmt/format.h>

#include <models/random.hpp>

namespace durcast::detail {

NatsOutput::NatsOutput(const std::string& address, bool jetstream, std::vector<double> levels,
                       Log log)
    : levels_(std::move(levels)) {
  publisher_ = open_publisher(
      Address(address), jetstream,
      [this, log = std::move(log), last_tries = 5](std::string_view message) mutable {
        if (!message.empty()) log(message);
        return !shutting_down_ || last_tries-- > 0;
      });
}

void NatsOutput::write(const RecordBatch& batch) {
  batch.visit_records(
      [this](std::span<const Forecast> forecasts) {
        for (const Forecast& forecast : forecasts) {
          format_->write({&forecast, 1});
          publish(forecast.series.symbol, line_.take());
        }
      },
      [this](const OtherRecord& other) { publish(symbol_of(other), json_line(other, levels_)); });
}

// A record that a restart makes again has the same id, and JetStream then stores it once.
void NatsOutput::publish(Symbol symbol, std::string_view line) {
  line.remove_suffix(1);
  publisher_->publish(symbol, line, fmt::format("{:x}", random_key(0, line)));
}

}  // namespace durcast::detail
