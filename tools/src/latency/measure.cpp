#include <algorithm>
#include <cmath>
#include <future>
#include <thread>

#include <engine/service/core_pin.hpp>

#include "latency/transport.hpp"

namespace durcast::detail {
namespace {

using Clock = std::chrono::steady_clock;

/// The engine and the empty handler alternate in short rounds, so that noise slows both alike.
constexpr int rounds = 4;
constexpr std::size_t most_in_a_send = 256;

std::size_t timed_per_round(const LatencyOptions& options) {
  return static_cast<std::size_t>(std::ceil(options.rate * options.seconds / rounds));
}
/// The number of events that go first, untimed, to open the link and fill the caches.
std::size_t warm_up_of(const LatencyOptions& options) { return timed_per_round(options) / 10 + 1; }

std::vector<Event> repeated(std::span<const Event> events, std::size_t count) {
  const auto [first, last] = std::ranges::minmax(events, {}, &Event::time);
  const Duration lap = last.time - first.time + std::chrono::seconds{1};
  constexpr std::chrono::years most{100};
  std::vector<Event> load;
  load.reserve(count);
  for (Duration shift{}; load.size() < count; shift += lap) {
    if (shift > most) throw std::runtime_error("the input has too few events for this rate");
    for (Event event : events.first(std::min(events.size(), count - load.size()))) {
      event.time += shift;
      if (shift > Duration{}) event.trade_id = 0;
      load.push_back(event);
    }
  }
  return load;
}

struct Load {
  const ModelSet& models;
  EngineOptions engine;
  LatencyOptions options;
  std::vector<Event> events;
  /// How many forecasts each event makes, from a dry run.
  std::vector<std::uint32_t> forecasts;
};

/// One pass over the load. The sender and the receiver write their timestamps to separate arrays.
class Round {
 public:
  explicit Round(const Load& load)
      : load_(load),
        transport_(open_transport(load.options)),
        sent_(load.events.size()),
        handled_(load.events.size()) {}

  void play(bool through_engine) {
    std::uint32_t forecasts_left = 0;
    Clock::time_point* done = nullptr;
    const auto on_forecast = [&](const Forecast& /*forecast*/) {
      if (--forecasts_left == 0) *done = Clock::now();
    };
    Engine engine(load_.models, {.on_forecast = on_forecast}, load_.engine);
    auto sending = std::async(std::launch::async, [this] { send(); });
    const CorePin pin(load_.options.cores[1]);
    transport_->receive([&](std::span<const Event> events, std::size_t number) {
      const auto received = Clock::now();
      for (const Event& event : events) {
        Handled& handled = handled_[number];
        handled.received = received;
        done = &handled.done;
        forecasts_left = load_.forecasts[number++];
        if (through_engine) {
          engine.push(event);
        } else if (forecasts_left > 0) {
          *done = Clock::now();
        }
      }
    });
    sending.get();
  }

  struct Gathered {
    std::array<std::vector<std::int64_t>, 4> timings;
    std::uint64_t sent = 0;
    std::uint64_t dropped = 0;
    Duration elapsed{};
  };

  void add_to(Gathered& all) const {
    const std::size_t first = warm_up_of(load_.options);
    Clock::time_point end = due(first);
    for (std::size_t i = first; i < sent_.size() && sent_[i] != Clock::time_point{}; ++i) {
      const auto& [received, done] = handled_[i];
      ++all.sent;
      all.dropped += received == Clock::time_point{} ? 1 : 0;
      end = std::max({end, received, done, due(i + 1)});
      if (done == Clock::time_point{}) continue;
      const std::array spans = {sent_[i] - due(i), received - sent_[i], done - received,
                                done - due(i)};
      for (std::size_t stage = 0; stage < spans.size(); ++stage)
        all.timings.at(stage).push_back(spans.at(stage).count());
    }
    all.elapsed += end - due(first);
  }

 private:
  struct Handled {
    Clock::time_point received;
    Clock::time_point done;
  };

  [[nodiscard]] Clock::time_point due(std::size_t number) const {
    return start_ + Duration{static_cast<std::int64_t>(static_cast<double>(number) * step_)};
  }

  // Sends all the events that are due in one batch, as a sender that has fallen behind would.
  void send() {
    const CorePin pin(load_.options.cores[0]);
    transport_->begin();
    start_ = Clock::now() + std::chrono::milliseconds{2};
    const auto give_up = due(3 * sent_.size()) + std::chrono::milliseconds{200};
    for (std::size_t next = 0; next < sent_.size();) {
      const auto now = Clock::now();
      std::size_t end = next;
      while (end < sent_.size() && end - next < most_in_a_send && due(end) <= now) ++end;
      if (end == next) {
        if (!load_.options.cores[0]) std::this_thread::yield();
        continue;
      }
      transport_->send(std::span(load_.events).subspan(next, end - next));
      while (next < end) sent_[next++] = now;
      // Gives up only after a send, so that a long stall is timed on the events that it held up.
      if (now > give_up) break;
    }
    transport_->finish();
  }

  const Load& load_;
  std::unique_ptr<LatencyTransport> transport_;
  double step_ = 1e9 / load_.options.rate;
  Clock::time_point start_;
  std::vector<Clock::time_point> sent_;
  std::vector<Handled> handled_;
};

LatencySample sample_of(Round::Gathered all) {
  auto& [late, transit, handling, total] = all.timings;
  return {
      Timings(std::move(total)),
      {Timings(std::move(late)), Timings(std::move(transit)), Timings(std::move(handling))},
      all.sent,
      all.dropped,
      all.sent == 0 ? 0 : static_cast<double>(all.sent - all.dropped) / to_seconds(all.elapsed)};
}

}  // namespace

std::size_t events_wanted(const LatencyOptions& options) {
  return warm_up_of(options) + timed_per_round(options);
}

LatencyResult measure_latency(const ModelSet& models, const EngineOptions& engine,
                              std::span<const Event> events, const LatencyOptions& options) {
  if (events.empty()) throw std::runtime_error("the input has no events");
  Load load{models, engine, options, repeated(events, events_wanted(options))};
  load.forecasts.reserve(load.events.size());
  Engine dry(models, {.on_forecast = [&load](const Forecast&) { ++load.forecasts.back(); }},
             load.engine);
  for (const Event& event : load.events) {
    load.forecasts.push_back(0);
    dry.push(event);
  }
  if (dry.counts().spells == 0) {
    throw std::runtime_error("none of the first " + std::to_string(load.events.size()) +
                             " events ends a spell of these models, so there is nothing to time");
  }
  std::array<Round::Gathered, 2> gathered;
  for (int turn = 0; turn < 2 * rounds; ++turn) {
    // The engine and the empty handler each go first equally often.
    const bool through_engine = turn % 4 == 1 || turn % 4 == 2;
    Round round(load);
    round.play(through_engine);
    round.add_to(gathered.at(through_engine ? 0 : 1));
  }
  return {options, sample_of(std::move(gathered[0])), sample_of(std::move(gathered[1]))};
}

}  // namespace durcast::detail
