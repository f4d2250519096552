#include <fmt/format.h>

#include <durcast/engine/service.hpp>
#include <engine/core/model_file.hpp>
#include <engine/core/stream_setup.hpp>
#include <engine/service/core_pin.hpp>
#include <engine/service/feed_source.hpp>
#include <feeds/address.hpp>

#include "service/asio.hpp"
#include "service/feed_clock.hpp"
#include "service/health.hpp"
#include "service/model_installer.hpp"
#include "service/overflow_queue.hpp"
#include "service/state/share_handover.hpp"
#include "service/symbol_stats.hpp"
#include "service/traffic_health.hpp"

namespace durcast {
namespace {

using namespace std::chrono_literals;
using detail::EventBatch;
using detail::WallClock;

ServiceOptions completed(ServiceOptions options, ModelSet& models) {
  options.check();
  for (auto* const optional : {&options.log, &options.warn}) {
    if (!*optional) *optional = [](std::string_view /*message*/) {};
  }
  if (models.market.zone.empty()) models.market.zone = options.reading.zone;
  options.reading.zone_is_default |= options.reading.zone.empty();
  options.reading.zone = models.market.zone;
  std::vector<Stream> streams;
  bool activity = !options.engine.horizons.empty();
  for (const auto* entries : {&models.streams, &models.new_symbols}) {
    for (const StreamModels& entry : *entries) {
      streams.push_back(entry.stream);
      activity |= detail::uses_recent_trading(entry);
    }
  }
  options.reading.needed = detail::needed_values(streams, activity);
  std::vector<std::string> covariates = detail::covariate_names_of(models);
  // Extra covariates that the options name go to the journal, and a reload's models may use them.
  for (const std::string& name : options.reading.covariates) {
    if (std::ranges::count(covariates, name) == 0) covariates.push_back(name);
  }
  detail::read_covariates(std::move(covariates), options.reading);
  return options;
}

std::vector<std::string> inputs_where(bool live, std::vector<std::string> inputs) {
  std::erase_if(
      inputs, [live](const std::string& input) { return detail::is_live_address(input) != live; });
  return inputs;
}

/// Also settles the zone in which text on sockets is read.
std::unique_ptr<Feed> open_files(ServiceOptions& options, Market& market) {
  const std::vector<std::string> paths = inputs_where(false, options.inputs);
  if (paths.empty()) return nullptr;
  auto feed = std::make_unique<Feed>(paths, options.reading);
  // Durations without stamps have no market hours, and a long one is not a closure.
  if (feed->inputs().front().unstamped) market = {market.zone, "always"};
  options.reading.zone = feed->zone();
  return feed;
}

}  // namespace

/// Receives every source's batches, and passes them through the overflow queue to the engine.
class Service::State final : public detail::EventReceiver {
 public:
  State(ModelSet models, Callbacks callbacks, ServiceOptions options,
        std::shared_ptr<detail::RecordFormat> sink = {})
      : options_(completed(std::move(options), models)),
        feed_(open_files(options_, models.market)),
        live_(!feed_ || options_.inputs.size() > inputs_where(false, options_.inputs).size() ||
              (!feed_->progress() && options_.speed == 0)),
        zone_(models.market.zone),
        health_(models.market, options_.engine.selection),
        loop_({options_.handle_signals, options_.busy_poll, options_.core, hangup_handler()}),
        links_(open_live_sources(loop_.context(), inputs_where(true, options_.inputs),
                                 options_.live, options_.reading, *this)),
        files_(open_feed_source(models.market)),
        handover_(detail::ShareHandover::if_needed(options_, models, loop_.stop_request())),
        // The models are matched before any output file is emptied.
        installer_(std::move(models), options_, feed_.get(), links_.size()),
        durable_(options_, with_symbol_stats(std::move(callbacks)), loop_.stop_request(),
                 thread_count(), std::move(sink)) {
    stats_ = {};
    if (replays_flat_out()) durable_.writer().favour_throughput();
    if (durable_.engine()) clock_.pass_over(*durable_.engine());
  }

  bool run() {
    if (handover_) handover_->claim_share(durable_);
    try {
      if (!loop_.stop_request().made()) read_inputs();
    } catch (...) {
      durable_.flush();
      throw;
    }
    for (const auto& link : links_) link->stop();
    queue_.drain(true);
    durable_.finish(unended_ == 0);
    if (handover_) handover_->release_share(durable_);
    durable_.writer().check(true);
    check_calendar();
    return unended_ == 0;
  }

  [[nodiscard]] ServiceStatus status() const;

 private:
  friend class Service;

  /// Nobody waits for the records of such a run, so they are sent on only in full batches.
  [[nodiscard]] bool replays_flat_out() const { return !live_ && options_.speed == 0; }

  /// 0 leaves the forecasting to the loop's thread.
  [[nodiscard]] std::size_t thread_count() const {
    if (options_.threads != ServiceOptions::automatic_threads)
      return std::max(options_.threads, options_.engine.threads);
    return replays_flat_out()
               ? std::min(detail::CorePin::allowed().size(), ServiceOptions::max_threads)
               : 0;
  }

  Callbacks with_symbol_stats(Callbacks callbacks) {
    if (!options_.track_traffic) return callbacks;
    callbacks.on_gap = [this, users = std::move(callbacks.on_gap)](const Event& gap) {
      stats_.count_gap(gap);
      if (users) users(gap);
    };
    callbacks.on_alarm = [this, users = std::move(callbacks.on_alarm)](const Alarm& alarm) {
      stats_.count_alarm(alarm);
      if (users) users(alarm);
    };
    return callbacks;
  }

  void read_inputs() {
    const detail::ResumePoint resume = durable_.resume_point();
    for (const auto& link : links_) link->start(resume);
    if (links_.empty()) installer_.start(durable_);
    if (files_) files_->start(resume);
    loop_.run([this] { tick(); });
  }

  /// A plain replay of files leaves SIGHUP alone.
  std::function<void()> hangup_handler() {
    if (!live_ && !options_.load_models && options_.state_folder.empty()) return {};
    return [this] {
      reopen_files();
      if (options_.load_models) installer_.request_reload();
    };
  }

  void reopen_files() {
    durable_.writer().then_each(&detail::Output::reopen);
    log("opening the output files again");
  }

  std::unique_ptr<detail::EventSource> open_feed_source(const Market& market) {
    if (!feed_) return nullptr;
    detail::FeedSourceOptions source{
        .speed = options_.speed,
        .hours = detail::MarketHours({feed_->zone(), market.session, {}, market.calendar},
                                     options_.engine.selection)};
    if (!options_.state_folder.empty()) {
      source.earlier_selections = [this] { return durable_.run_state().selections; };
      source.selection = options_.engine.selection;
    }
    return detail::open_feed_source(loop_, *feed_, *this, std::move(source));
  }

  void describe(const InputInfo& info) override { installer_.add_input(info, durable_); }

  void receive(const EventBatch& batch) override {
    if (!installer_.started()) [[unlikely]] {
      if (batch.events.empty()) return;
      installer_.start(durable_);
    }
    if (batch.clock != Time{}) [[unlikely]] {
      clock_.set(batch.clock, WallClock::now());
      if (ready()) durable_.process(batch);
    } else if (links_.empty()) {
      // No socket needs the loop, so a slow output may block it.
      files_idle_ = false;
      process(batch);
    } else {
      const bool was_overflowing = queue_.overflowing();
      queue_.offer(batch);
      if (queue_.overflowing() && !was_overflowing) [[unlikely]] {
        log("the output is too slow and the queue is full, so events are being dropped");
      }
      flush_soon();
    }
  }

  bool ready() override { return queue_.ready(); }

  void idle() override {
    files_idle_ = true;
    if (replays_flat_out()) return;
    durable_.flush();
    flush_soon();
  }

  void see_clock(Time time) override {
    if (queue_.idle() && links_.size() == 1) clock_.set(time, WallClock::now());
  }

  void input_ended() override {
    if (--unended_ == 0) loop_.stop();
  }

  void log(std::string_view message) override { options_.log(message); }

  void process(const EventBatch& batch) {
    const auto quote = installer_.awaits_quotes()
                           ? std::ranges::find(batch.events, EventKind::quote, &Event::kind)
                           : batch.events.end();
    if (quote != batch.events.end()) [[unlikely]] {
      const auto before = static_cast<std::size_t>(quote - batch.events.begin());
      process({batch.events.first(before), batch.first});
      installer_.note_quotes(durable_);
      process({batch.events.subspan(before), batch.first.after(before)});
      return;
    }
    durable_.process(batch);
    // The queue gives no more events at a time than the writer has room for.
    if (!links_.empty() || !durable_.has_threads()) durable_.flush();
    now_ = WallClock::now();
    clock_.see(*durable_.engine(), now_);
    if (!options_.track_traffic) return;
    stats_.see(batch.events,
               live_ ? std::optional<Time>(std::chrono::system_clock::now()) : std::nullopt);
  }

  /// Sends the records on at once, unless more events are waiting or the writer is behind.
  void flush_soon() {
    if (flush_due_) return;
    if (now_ < next_flush_ && queue_.idle()) {
      flush_when_idle(now_ + 1ms);
      return;
    }
    if (flush_now()) return;
    flush_due_ = true;
    flush_timer_.expires_after(queue_.idle() ? 100us : 2ms);
    flush_timer_.async_wait([this](boost::system::error_code /*error*/) {
      flush_due_ = false;
      queue_.drain();
      now_ = WallClock::now();
      flush_soon();
    });
  }

  bool flush_now() {
    // Events that come this soon after a flush were probably waiting while it was made.
    constexpr auto busy_within = 10us;
    if (!queue_.idle() || !durable_.writer().flush_unless_behind()) return false;
    next_flush_ = WallClock::now() + busy_within;
    return true;
  }

  /// Lets the loop take whatever else is ready first, for as long as that brings events.
  void flush_when_idle(WallClock::time_point limit) {
    flush_due_ = true;
    loop_.post([this, limit, seen = now_] {
      if (now_ != seen && now_ < limit) {
        flush_when_idle(limit);
        return;
      }
      flush_due_ = false;
      next_flush_ = {};
      flush_soon();
    });
  }

  void tick() {
    durable_.writer().check();
    now_ = WallClock::now();
    if (installer_.started() && ready()) {
      // Files that come slowly through a pipe or a network would otherwise show no progress.
      if (now_ >= next_engine_flush_ || !replays_flat_out()) {
        durable_.flush();
        next_engine_flush_ = now_ + 1s;
      }
      if (live_ && (files_idle_ || !links_.empty()))
        durable_.process({.clock = clock_.settled(now_)});
      if (durable_.poll_checkpoint(now_, !installer_.reload_is_ready())) advance_checkpoint();
      if (installer_.poll_reload(durable_, loader_)) advance_reload();
      flush_soon();
      flush_frames_if_due();
    }
    if (durable_.engine()) log_skips(*durable_.engine());
    check_calendar();
    update_health();
    if (options_.on_tick) options_.on_tick();
  }

  /// A compressed file is written a frame at a time, and someone may be waiting for its records.
  void flush_frames_if_due() {
    if (replays_flat_out() || !durable_.writer().outputs().has_packed_file() || now_ < next_frame_)
      return;
    next_frame_ = now_ + 1s;
    durable_.writer().then_each(&detail::Output::flush_frame);
  }

  void update_health() {
    Engine* const engine = durable_.engine().get();
    const Time clock = clock_.time(EventKind::trade, now_);
    if (engine != nullptr) zone_ = engine->market().zone;
    health_.look(engine, clock != Time{} ? clock : std::chrono::system_clock::now());
    for (std::size_t i = 0; i < link_silences_.size(); ++i)
      link_silences_[i].look(links_[i]->status(), health_.market_closed(), now_);
    traffic_health_.look(engine, status().totals, now_);

    // A replay that is blocked by a pager is not unhealthy, and a log line would garble the screen.
    if (live_ || options_.track_traffic || !options_.outputs.publish.empty() ||
        detail::is_live_address(options_.outputs.path))
      health_log_.see(status().faults(), now_, options_.log);
  }

  void advance_reload() {
    const auto progress = installer_.advance_reload(durable_);
    if (progress == detail::EngineSwap::Progress::ready) return;
    reload_timer_.expires_after(progress == detail::EngineSwap::Progress::waits ? 1ms : 0ms);
    reload_timer_.async_wait([this](boost::system::error_code error) {
      if (!error) advance_reload();
    });
  }

  /// A few symbols to a turn of the loop, so that events never wait long.
  void advance_checkpoint() {
    if (durable_.advance_checkpoint()) loop_.post([this] { advance_checkpoint(); });
  }

  void check_calendar() {
    const Engine* const engine = durable_.engine().get();
    if (engine == nullptr || engine->counts().beyond_calendar == 0 ||
        engine->market().calendar.empty())
      return;
    if (!live_) detail::require_calendar_days(engine->counts(), engine->market());
    if (!std::exchange(logged_calendar_, true)) log(detail::beyond_calendar_text(engine->market()));
  }

  void log_skips(const Engine& engine) {
    if (engine.symbol_limit_passed() && !std::exchange(logged_limit_, true)) {
      log(
          fmt::format("there are more than {} symbols, and the later ones are skipped; "
                      "`max_new_symbols` sets the limit",
                      options_.engine.max_new_symbols));
    }
    // A few such skips are normal. Many mean that a symbol is stuck behind a wrong stamp or id.
    const std::uint64_t late = engine.counts().skipped_for(SkipReason::out_of_order);
    const std::uint64_t resent = engine.counts().skipped_for(SkipReason::resent_trade);
    if (links_.empty() || late + resent < skips_to_log_) return;
    skips_to_log_ = 4 * (late + resent);
    log(fmt::format("skipped so far: {} events out of order, and {} resent trades", late, resent));
  }

  ServiceOptions options_;
  std::unique_ptr<Feed> feed_;
  /// Events come as they happen, from a socket or an unpaced pipe.
  bool live_;
  std::string zone_;
  detail::FeedHealth health_;
  detail::EventLoop loop_;
  std::vector<std::unique_ptr<detail::EventSource>> links_;
  /// All the files and pipes, merged; null if there are none.
  std::unique_ptr<detail::EventSource> files_;
  /// Null unless symbols can move between workers.
  std::unique_ptr<detail::ShareHandover> handover_;
  detail::SymbolStats stats_;
  detail::ModelInstaller installer_;
  detail::DurableEngine durable_;
  detail::OverflowQueue queue_{
      options_.queue, [this](const EventBatch& batch) { process(batch); },
      [this](std::chrono::microseconds timeout) { return durable_.writer().has_room(timeout); }};
  std::size_t unended_ = links_.size() + (files_ ? 1 : 0);
  detail::FeedClock clock_{live_};
  /// Empty if there is one input, whose silence is the whole feed's.
  std::vector<detail::LinkSilence> link_silences_ =
      std::vector(links_.size() + (files_ ? 1 : 0) > 1 ? links_.size() : 0,
                  detail::LinkSilence(options_.engine));
  detail::TrafficHealth traffic_health_{live_, options_.inputs.size() == 1};
  detail::HealthLog health_log_;
  boost::asio::steady_timer reload_timer_{loop_.context()};
  boost::asio::steady_timer flush_timer_{loop_.context()};
  WallClock::time_point now_;
  WallClock::time_point next_flush_;
  WallClock::time_point next_engine_flush_;
  WallClock::time_point next_frame_;
  std::uint64_t skips_to_log_ = 50;
  bool files_idle_ = false;
  bool flush_due_ = false;
  bool logged_limit_ = false;
  bool logged_calendar_ = false;
  /// Last, so that a reload in progress ends before what it uses is destroyed.
  detail::BackgroundThread loader_;
};

Service::Service(ModelSet models, Callbacks callbacks, ServiceOptions options)
    : state_(std::make_unique<State>(std::move(models), std::move(callbacks), std::move(options))) {
}
Service::Service(std::unique_ptr<State> state) : state_(std::move(state)) {}
Service::~Service() = default;

std::unique_ptr<Service> detail::ServiceWiring::with_sink(ModelSet models, Callbacks callbacks,
                                                          ServiceOptions options,
                                                          std::shared_ptr<RecordFormat> sink) {
  return std::unique_ptr<Service>(new Service(std::make_unique<Service::State>(
      std::move(models), std::move(callbacks), std::move(options), std::move(sink))));
}

bool Service::run() { return state_->run(); }
void Service::stop() { state_->loop_.interrupt(); }
void Service::reopen_files() {
  post([this] { state_->reopen_files(); });
}
void Service::post(std::function<void()> work) { state_->loop_.post(std::move(work)); }
void Service::reload() {
  post([this] { state_->installer_.request_reload(); });
}

Engine* Service::engine() const { return state_->durable_.engine().get(); }
std::optional<ModelSet> Service::stored_models() const {
  const detail::ModelText& all = state_->durable_.run_state().models.all;
  if (!all) return {};
  return detail::parse_model_file(state_->options_.state_folder, *all);
}
const Feed* Service::feed() const { return state_->feed_.get(); }

ServiceStatus Service::status() const { return state_->status(); }

ServiceStatus Service::State::status() const {
  ServiceStatus status{.counts = durable_.engine() ? durable_.engine()->counts() : EventCounts{},
                       .clock = clock_.time(EventKind::trade, WallClock::now()),
                       .overflowing = queue_.overflowing(),
                       .reloads = installer_.reloads(),
                       .refused_reloads = installer_.refused_reloads(),
                       .checkpoints = durable_.checkpoints(),
                       .checkpoint_fault = durable_.checkpoint_fault(),
                       .outputs = durable_.writer().outputs().statuses(),
                       .feed_fault = health_.fault(),
                       .market_closed = health_.market_closed(),
                       .zone = zone_,
                       .traffic = traffic_health_.status()};
  if (live_ && links_.empty() && !health_.market_closed() && status.counts.read() == 0)
    status.feed_fault = "no trade or quote has come yet";
  EventTotals& totals = status.totals;
  const auto add = [&totals](const LinkStatus& source) {
    totals.received += source.received;
    totals.malformed += source.malformed;
    totals.repeated += source.repeated;
    totals.lost += source.lost;
    totals.dropped += source.dropped;
  };
  if (files_) add(files_->status());
  for (const auto& link : links_) add(status.links.emplace_back(link->status()));
  for (std::size_t i = 0; i < link_silences_.size(); ++i)
    status.links[i].silent = link_silences_[i].silent();
  const EventCounts& counts = status.counts;
  totals.queued = queue_.queued();
  totals.received -= totals.queued;
  totals.dropped += queue_.dropped();
  totals.processed = counts.used() - (counts.gaps - counts.skipped_gaps);
  totals.skipped =
      counts.read() - counts.used() - counts.skipped_gaps + totals.malformed + totals.repeated;
  return status;
}

std::vector<Symbol> Service::symbols() const {
  return engine() == nullptr ? std::vector<Symbol>{} : engine()->forecast_symbols();
}

SymbolView Service::view(Symbol symbol) const {
  const auto now = WallClock::now();
  const detail::FeedClock& clock = state_->clock_;
  return {engine() == nullptr ? SymbolForecasts{}
                              : engine()->view(symbol, clock.time(EventKind::trade, now),
                                               clock.time(EventKind::quote, now)),
          symbol, state_->stats_.of(symbol), state_->durable_.engine()};
}

}  // namespace durcast
