#pragma once

#include <condition_variable>
#include <cstring>
#include <deque>
#include <mutex>
#include <variant>

#include <engine/service/record_format.hpp>

namespace durcast::python {

/// Takes a run's records to the thread that iterates over them. When that falls behind, the run
/// waits or drops events as it does for any slow output.
class RecordQueue final : public detail::RecordFormat {
 public:
  /// A forecast, or any other record as a line of JSON.
  using Record = std::variant<Forecast, std::string>;

  RecordQueue() {
    encoder = std::make_shared<ObjectEncoder>();
    takes_horizons = takes_others = true;
  }

  /// Call it before the first record.
  void set_quantiles(const std::vector<double>& levels) { levels_ = levels; }

  void keep(const std::shared_ptr<const void>& engine) override {
    const std::scoped_lock lock(mutex_);
    engines_.push_back(engine);
  }
  void add(const detail::Lines& lines, std::size_t first, std::size_t count) override {
    append([&] {
      for (std::size_t i = first; i < first + count; ++i)
        std::memcpy(&std::get<Forecast>(records_.emplace_back()), lines.bytes(i).data(),
                    sizeof(Forecast));
    });
  }
  void add(const detail::OtherRecord& other) override {
    std::string line = detail::json_line(other, levels_);
    append([&] { records_.emplace_back(std::move(line)); });
  }

  /// Discards later records, and wakes any thread that is waiting.
  void close() {
    const std::scoped_lock lock(mutex_);
    closed_ = true;
    changed_.notify_all();
  }

  /// Waits up to `timeout` for a record, moves all of them into `into`, and returns whether the
  /// queue is closed.
  bool take(std::deque<Record>& into, std::chrono::duration<double> timeout) {
    std::unique_lock lock(mutex_);
    changed_.wait_for(lock, timeout, [this] { return closed_ || !records_.empty(); });
    into = std::exchange(records_, {});
    changed_.notify_all();
    return closed_;
  }

 private:
  /// Encodes a forecast as the object's own bytes, so that Python can ask it for any quantile.
  struct ObjectEncoder final : detail::Encoder {
    [[nodiscard]] std::size_t longest_line() const override { return sizeof(Forecast); }
    void encode(const detail::Forecasts& forecasts, std::size_t /*label*/,
                detail::Lines& lines) const override {
      Forecast forecast;
      for (std::size_t row = 0; row < forecasts.count; ++row) {
        forecasts.copy_row(row, forecast);
        char* const out = lines.reserve(1, sizeof forecast);
        std::memcpy(out, &forecast, sizeof forecast);
        lines.add(forecast.time, forecasts.series[row], out + sizeof forecast);
      }
    }
  };

  /// Waits for room, and then calls `add_records` under the lock unless the queue is closed.
  template <class Add>
  void append(const Add& add_records) {
    constexpr std::size_t most_waiting = 4096;
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return closed_ || records_.size() < most_waiting; });
    if (!closed_) add_records();
    changed_.notify_all();
  }

  std::vector<double> levels_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Record> records_;
  std::vector<std::shared_ptr<const void>> engines_;
  bool closed_ = false;
};

}  // namespace durcast::python
