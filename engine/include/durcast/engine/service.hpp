#pragma once

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <durcast/engine/engine.hpp>
#include <durcast/feeds/feed.hpp>
#include <durcast/feeds/live.hpp>

namespace durcast {
namespace detail {
struct ServiceWiring;
}  // namespace detail

enum class OutputFormat : std::uint8_t { csv, jsonl, binary, none, parquet };
/// Throws std::invalid_argument.
OutputFormat parse_output_format(std::string_view text);

/// Where a Service writes. An empty path or address is not used. In place of a path, records can go
/// to tcp://HOST:PORT, udp://HOST:PORT or tcp-listen://HOST:PORT. A file whose name ends in .gz or
/// .zst is compressed, and each file is locked against other processes.
struct OutputOptions {
  OutputFormat format = OutputFormat::csv;
  /// For the forecasts; "-" is standard output.
  std::string path = "-";
  /// For the other records, as JSON Lines. Without it, JSON Lines output has them too.
  std::string diagnostics_path;
  /// A journal of the events, which is added to if it exists.
  std::string record_path;
  /// A nats:// address that gets every record as JSON.
  std::string publish;
  /// For the horizon forecasts, as CSV unless the name ends in .parquet or .jsonl. Without it they
  /// are among the other records.
  std::string horizon_path;
  /// Rotates each file whenever record time passes a multiple of `rotate_every`, or the file
  /// reaches `rotate_bytes`. Zero turns that limit off.
  Duration rotate_every{};
  std::uint64_t rotate_bytes = 0;
};

struct ServiceOptions {
  /// Files, folders, "-" for standard input, and live addresses such as "tcp://HOST:PORT".
  std::vector<std::string> inputs;
  /// For files, and for text on sockets. The models' zone, if they have one, overrides
  /// `reading.zone`.
  FeedOptions reading;
  LiveOptions live;
  EngineOptions engine;
  OutputOptions outputs = {.format = OutputFormat::none};

  /// Keeps checkpoints and a journal here, and resumes from them.
  std::string state_folder;
  Duration checkpoint_every = std::chrono::seconds{10};
  /// Plays files this many times as fast as they happened; 0 is flat out.
  double speed = 0;
  /// How many live events, and how many records for each pipe or socket, may wait before more are
  /// dropped.
  std::size_t queue = 1'000'000;
  /// Spins when there is nothing to do, where otherwise it sleeps.
  bool busy_poll = false;
  /// Pins the thread that calls `run` to this core.
  std::optional<unsigned> core;
  /// SIGINT and SIGTERM stop the service, and SIGHUP calls `reopen_files`, and `reload` if
  /// `load_models` is set. A plain replay of files leaves SIGHUP alone.
  bool handle_signals = false;
  /// Keeps each symbol's `SymbolTraffic`, for `view`.
  bool track_traffic = false;

  // These four functions are optional.
  /// Gives the new models at each `reload`, on a background thread.
  std::function<ModelSet()> load_models;
  /// Called about ten times a second, on the thread of `run`.
  std::function<void()> on_tick;
  /// Told of links, restarts and faults, and of doubts about the models, on any thread.
  std::function<void(std::string_view)> log;
  std::function<void(std::string_view)> warn;

  static constexpr std::size_t max_threads = EngineOptions::max_threads;
  /// For `threads`: one for each core in a flat-out replay of files, and otherwise none.
  static constexpr std::size_t automatic_threads = ~std::size_t{0};
  /// The threads among which the symbols' forecasting is shared; 0 leaves it to the thread of
  /// `run`. No record depends on it, but with any, a replay's callbacks may lag by thousands of
  /// events.
  std::size_t threads = 0;

  /// Throws std::invalid_argument for options that are wrong whatever the inputs hold, and
  /// std::runtime_error for an output that cannot be written. A Service makes this check itself.
  void check() const;
};

/// This process's trades, quotes and malformed messages: received = processed + skipped + dropped.
struct EventTotals {
  std::uint64_t received = 0;
  std::uint64_t processed = 0;
  std::uint64_t skipped = 0;
  std::uint64_t dropped = 0;
  /// These two are among the skipped.
  std::uint64_t malformed = 0;
  std::uint64_t repeated = 0;
  /// Waiting for the output. They count as received only once they leave the queue.
  std::uint64_t queued = 0;
  /// Known to have been sent, and never received.
  std::uint64_t lost = 0;
};

/// How one output is doing.
struct OutputStatus {
  std::string name;
  /// Why the output's records are not getting through; empty if they are.
  std::string fault;
  /// The records that the output will never get.
  std::uint64_t lost = 0;
  /// Once the run has ended: the undelivered records that the state folder keeps for the next run.
  std::uint64_t kept = 0;
};

/// How the latest events have fared, over five seconds and at least 50 events.
struct TrafficStatus {
  double malformed_share = 0;
  /// Excludes the events that the options or the model file do not select.
  double skipped_share = 0;
  /// How far a live feed has fallen behind the wall clock, beyond its usual delay.
  Duration lag{};
  /// A message for each of the measures above that makes the service unhealthy.
  std::vector<std::string> faults;
};

struct ServiceStatus {
  EventTotals totals;
  EventCounts counts;
  /// One for each live connection.
  std::vector<LinkStatus> links;
  /// Feed time, as the events' stamps give it; Time{} before the first event.
  Time clock;
  /// The queue is full, and events are being dropped.
  bool overflowing = false;
  std::uint64_t reloads = 0;
  std::uint64_t refused_reloads = 0;
  std::uint64_t checkpoints = 0;
  /// Why the latest checkpoint was not written, if it was not.
  std::string checkpoint_fault;
  std::vector<OutputStatus> outputs;
  /// Why the events that come give no forecasts, or that the whole feed is silent; else empty.
  std::string feed_fault;
  /// The market is outside its session, so that no data is expected.
  bool market_closed = false;
  /// The market's IANA zone; empty for UTC.
  std::string zone;
  TrafficStatus traffic;

  /// Why the service is not healthy; empty if it is.
  [[nodiscard]] std::vector<std::string> faults() const;
};

/// What has come for one symbol in this process.
struct SymbolTraffic {
  struct Gap {
    Time time;
    GapCause cause = GapCause::disconnect;
  };

  std::uint64_t events = 0;
  Time latest;
  /// How long after its stamp the latest event was processed. Live feeds only.
  std::optional<Duration> lag;
  std::uint64_t gaps = 0;
  /// The latest first.
  std::array<Gap, 5> recent_gaps;
  std::uint64_t silence_alarms = 0;
};

/// A copy of one symbol's state, which any thread may keep.
struct SymbolView : SymbolForecasts {
  Symbol symbol;
  SymbolTraffic traffic;
  /// Keeps alive the names and tables that the series refer to.
  std::shared_ptr<const void> owner;
};

/// Takes files and live feeds through an Engine to callbacks and outputs, on one event loop.
///
/// With a state folder it goes on where the last run stopped, even after a crash. Output files then
/// hold each record once. The callbacks get the records since the last checkpoint again, from the
/// constructor. A record that a callback copies stays valid until a reload, or the Service's end.
class Service {
 public:
  /// Opens the files and the outputs, and restores any state. Throws std::invalid_argument for bad
  /// options, and std::runtime_error for bad data. If one output is refused, no output is changed.
  Service(ModelSet models, Callbacks callbacks, ServiceOptions options);
  Service(const Service&) = delete;
  Service& operator=(const Service&) = delete;
  ~Service();

  /// Works until every input has ended, and returns true, or until `stop` or a signal. Everything
  /// is then written, with a last checkpoint. Call it once. The callbacks run on this thread. An
  /// output that failed is thrown at the end; what a stuck one lost is in `status`.
  bool run();

  // These four functions are safe from any thread.
  /// Stops the run. An output that is stuck gets two more seconds.
  void stop();
  /// Goes on in whatever files now have the outputs' names, as after a rotation by another program.
  void reopen_files();
  /// Calls `load_models`, and installs the result. Series whose models are unchanged keep their
  /// state.
  void reload();
  /// Runs `work` on the thread of `run`, unless the service has stopped by then.
  void post(std::function<void()> work);

  // Call the functions below on the thread of `run`, or after `run` has returned.
  /// Null until an input has said what it holds.
  [[nodiscard]] Engine* engine() const;
  /// All model entries from the runs that have used this state folder; empty unless this run lacks
  /// some of them. Like `Engine::models_in_outline`, it omits what has been learnt.
  [[nodiscard]] std::optional<ModelSet> stored_models() const;
  /// The reader of the inputs that are files or pipes; null if there are none.
  [[nodiscard]] const Feed* feed() const;
  [[nodiscard]] ServiceStatus status() const;
  /// The symbols that are being forecast, in order of appearance.
  [[nodiscard]] std::vector<Symbol> symbols() const;
  [[nodiscard]] SymbolView view(Symbol symbol) const;

 private:
  friend struct detail::ServiceWiring;
  class State;
  explicit Service(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace durcast
