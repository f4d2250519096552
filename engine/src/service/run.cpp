#include "service/run.hpp"

#include <fmt/format.h>

#include <models/random.hpp>

#include "service/overflow_queue.hpp"
#include "service/state/durable_engine.hpp"
#include "service/symbol_stats.hpp"

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;

/// A feed is known again by its first event, whatever it is called by then.
std::uint64_t origin_of(const Event& first) {
  std::uint64_t key = random_key(0, first.symbol.name());
  for (const std::int64_t value :
       {first.time.time_since_epoch().count(), first.price.billionths, first.bid.billionths,
        static_cast<std::int64_t>(first.size.billionths)}) {
    key = random_bits(key, static_cast<std::uint64_t>(value));
  }
  return key | 1;
}

}  // namespace

class Run::State final : public Receiver {
 public:
  State(Feed* feed, RunOptions options)
      : feed_(feed),
        options_(std::move(options)),
        live_(!options_.addresses.empty() || (!feed->progress() && options_.loop.speed == 0)),
        loop_(options_.loop),
        inputs_(open_live_inputs(loop_.context(), options_.addresses, options_.live, *this)),
        forecasting_(options_.engine, options_.outputs, options_.state_folder,
                     options_.on_forecast),
        unended_(inputs_.size() + (feed == nullptr ? 0 : 1)) {
    if (feed != nullptr) described_ = feed->inputs();
  }

  bool run() {
    const auto& restored = forecasting_.engine();
    const std::vector<Symbol> symbols = restored ? restored->symbols() : std::vector<Symbol>{};
    for (const auto& input : inputs_) input->start(forecasting_.positions(), symbols);
    if (inputs_.empty()) start_engine();
    LoopHandlers handlers{
        .on_events = [this](std::span<const Event> events) { take_from_feed(events); },
        .on_idle =
            [this] {
              feed_idle_ = true;
              flush_soon();
            },
        .on_tick = [this] { tick(); },
        .on_clock = [this](Time time) { follow_pace(time); },
        .ready = [this] { return ready(); },
        .on_feed_end = [this] { input_ended(); },
        .skip = [this](const Event& first) { return resume_feed(first); }};
    if (options_.reloads) handlers.on_hangup = [this] { reload_wanted_ = true; };
    loop_.run(feed_, handlers);
    if (forecasting_.sink().publisher_away())
      log("waiting a little longer for the server of --publish");
    forecasting_.sink().hurry();
    intake_.drain(true);
    forecasting_.finish(unended_ == 0);
    return unended_ == 0;
  }

  EventLoop& loop() { return loop_; }
  [[nodiscard]] const std::shared_ptr<Engine>& engine() const { return forecasting_.engine(); }
  [[nodiscard]] SymbolView view(Symbol symbol) const {
    return board_.view(engine(), symbol, clock_);
  }

  [[nodiscard]] RunStatus status(bool with_symbols) const {
    RunStatus status = tally_;
    Totals& totals = status.totals;
    totals.malformed = feed_ == nullptr ? 0 : feed_->bad_rows();
    totals.received += totals.malformed;
    for (const auto& input : inputs_) {
      const LinkStatus& link = status.links.emplace_back(input->status());
      totals.received += link.received;
      totals.malformed += link.malformed;
      totals.repeated += link.repeated;
      totals.lost += link.lost;
    }
    if (engine()) status.counts = engine()->counts();
    const EventCounts& counts = status.counts;
    totals.queued = intake_.queued();
    totals.received -= totals.queued;
    totals.dropped = intake_.dropped();
    totals.processed = counts.used() - (counts.gaps - counts.skipped_gaps);
    totals.skipped =
        counts.read() - counts.used() - counts.skipped_gaps + totals.malformed + totals.repeated;
    status.clock = clock_.time(EventKind::trade, WallClock::now());
    status.overflowing = intake_.overflowing();
    status.publisher_away = forecasting_.sink().publisher_away();
    if (!with_symbols || !engine()) return status;
    for (const auto& instrument : EngineState::of(*engine()).router.instruments()) {
      if (!instrument->lanes.empty()) status.symbols.push_back(instrument->symbol);
    }
    return status;
  }

  void describe(const InputInfo& info) override {
    if (!started_) described_.push_back(info);
  }

  void receive(std::span<const Event> events, Position first, bool patient) override {
    if (!started_) [[unlikely]] {
      if (events.empty()) return;
      start_engine();
    }
    const bool was_overflowing = intake_.overflowing();
    intake_.offer(events, first, patient);
    if (intake_.overflowing() && !was_overflowing) [[unlikely]] {
      log("the output is too slow and the queue is full, so events are being dropped");
    }
    flush_soon();
  }

  bool ready() override { return intake_.ready(); }
  void see_clock(Time time) override {
    if (intake_.idle() && inputs_.size() == 1) clock_.set(time, WallClock::now());
  }
  void input_ended() override {
    if (--unended_ == 0) loop_.stop();
  }
  void log(std::string_view message) override { options_.outputs.log(message); }

 private:
  void start_engine() {
    const ModelSet models = options_.models(described_, false);
    forecasting_.adopt(forecasting_.prepare(models), combined(described_, models.market.zone));
    started_ = true;
  }

  std::uint64_t resume_feed(const Event& first) {
    if (options_.state_folder.empty()) return 0;
    feed_position_.origin = origin_of(first);
    const auto known = forecasting_.positions().of(feed_position_.origin);
    if (known)
      log(fmt::format("the input's first {} events were read before, and are passed over", *known));
    if (!known && engine() && !forecasting_.finished()) {
      std::vector<Event> gaps;
      for (const Symbol symbol : engine()->symbols())
        gaps.push_back(Event::gap(symbol, first.time, GapCause::disconnect));
      receive(gaps, {}, true);
    }
    return feed_position_.sequence = known.value_or(0);
  }

  void take_from_feed(std::span<const Event> events) {
    feed_idle_ = false;
    const Position first = std::exchange(feed_position_, feed_position_.after(events.size()));
    if (inputs_.empty()) {
      // Nothing else needs the loop, so the output may hold it up, and the engine's count will do.
      const std::uint64_t gaps_before = engine()->counts().gaps;
      process(events, first);
      tally_.totals.received += events.size() - (engine()->counts().gaps - gaps_before);
    } else {
      tally_.totals.received += count_ticks(events);
      receive(events, first, true);
    }
  }

  void process(std::span<const Event> events, Position first) {
    forecasting_.process(events, first);
    now_ = WallClock::now();
    clock_.see(events, now_);
    if (!options_.watched) return;
    board_.see(events,
               live_ ? std::optional<Time>(std::chrono::system_clock::now()) : std::nullopt);
  }

  void follow_pace(Time time) {
    clock_.set(time, WallClock::now());
    if (ready()) forecasting_.advance_to(time);
  }

  /// At once on a quiet feed. On a busy one, waking the writer for every event would cost most.
  void flush_soon() {
    if (flush_due_) return;
    if (now_ >= next_flush_ && intake_.idle() && forecasting_.sink().has_room()) {
      next_flush_ = now_ + 1ms;
      forecasting_.sink().flush();
      return;
    }
    flush_due_ = true;
    flush_timer_.expires_after(intake_.idle() ? 1ms : 2ms);
    flush_timer_.async_wait([this](ErrorCode /*error*/) {
      flush_due_ = false;
      intake_.drain();
      now_ = WallClock::now();
      flush_soon();
    });
  }

  void tick() {
    forecasting_.sink().check();
    now_ = WallClock::now();
    if (started_ && ready()) {
      if (live_ && (feed_idle_ || !inputs_.empty())) forecasting_.advance_to(clock_.settled(now_));
      tend_checkpoint();
      tend_reload();
      flush_soon();
    }
    if (engine() && EngineState::of(*engine()).new_symbols > options_.engine.max_new_symbols &&
        !std::exchange(told_of_limit_, true)) {
      log(
          fmt::format("there are more than {} symbols, and the later ones are skipped; "
                      "--max-symbols sets the limit",
                      options_.engine.max_new_symbols));
    }
    if (engine() && !inputs_.empty()) tell_of_skips(engine()->counts());
    if (options_.on_tick) options_.on_tick();
  }

  /// A few are normal. Many mean that a symbol is stuck behind a wrong stamp or id.
  void tell_of_skips(const EventCounts& counts) {
    const std::uint64_t late = counts.skipped_for(SkipReason::out_of_order);
    const std::uint64_t resent = counts.skipped_for(SkipReason::resent_trade);
    if (late + resent < skips_to_tell_) return;
    skips_to_tell_ = 4 * (late + resent);
    log(fmt::format("skipped so far: {} events out of order, and {} resent trades", late, resent));
  }

  // A failure leaves the last checkpoint and every journal since, so the run can go on.
  void tend_checkpoint() {
    try {
      if (forecasting_.checkpoint_busy()) return;
      if (std::exchange(checkpointing_, false)) {
        ++tally_.checkpoints;
        tally_.checkpoint_fault.clear();
      }
    } catch (const std::runtime_error& error) {
      checkpointing_ = false;
      log(tally_.checkpoint_fault = fmt::format("the checkpoint failed: {}", error.what()));
    }
    if (now_ - last_checkpoint_ < options_.checkpoint_every || !forecasting_.begin_checkpoint())
      return;
    last_checkpoint_ = now_;
    checkpointing_ = true;
    advance_checkpoint();
  }

  void advance_checkpoint() {
    if (forecasting_.advance_checkpoint()) loop_.post([this] { advance_checkpoint(); });
  }

  void tend_reload() {
    if (!successor_.valid() && std::exchange(reload_wanted_, false)) {
      successor_ =
          loader_.run([this] { return forecasting_.prepare(options_.models(described_, true)); });
    }
    if (!is_ready(successor_)) return;
    DurableEngine::Successor successor;
    try {
      successor = successor_.get();
    } catch (const std::exception& error) {
      ++tally_.refused_reloads;
      log(fmt::format("the reload is refused, and the models stay as they were: {}", error.what()));
      return;
    }
    forecasting_.adopt(std::move(successor), InputInfo(forecasting_.contents()));
    ++tally_.reloads;
    log("reloaded the models");
  }

  Feed* feed_;
  RunOptions options_;
  bool live_;
  EventLoop loop_;
  std::vector<std::unique_ptr<LiveInput>> inputs_;
  DurableEngine forecasting_;
  OverflowQueue intake_{
      options_.queue,
      [this](std::span<const Event> events, Position first) { process(events, first); },
      [this](std::chrono::microseconds timeout) { return forecasting_.sink().has_room(timeout); }};
  std::size_t unended_;
  std::vector<InputInfo> described_;
  Position feed_position_;
  FeedClock clock_{live_};
  SymbolStats board_;
  /// The counts that nothing else keeps.
  RunStatus tally_;
  asio::steady_timer flush_timer_{loop_.context()};
  WallClock::time_point now_;
  WallClock::time_point next_flush_;
  WallClock::time_point last_checkpoint_ = WallClock::now();
  std::uint64_t skips_to_tell_ = 50;
  bool started_ = false;
  bool feed_idle_ = false;
  bool flush_due_ = false;
  bool checkpointing_ = false;
  bool reload_wanted_ = false;
  bool told_of_limit_ = false;
  std::future<DurableEngine::Successor> successor_;
  BackgroundThread loader_;
};

Run::Run(Feed* feed, RunOptions options)
    : state_(std::make_unique<State>(feed, std::move(options))) {}
Run::~Run() = default;
bool Run::run() { return state_->run(); }
void Run::stop() { state_->loop().stop(); }
void Run::post(std::function<void()> work) { state_->loop().post(std::move(work)); }
Engine* Run::engine() const { return state_->engine().get(); }
RunStatus Run::status(bool with_symbols) const { return state_->status(with_symbols); }
SymbolView Run::view(Symbol symbol) const { return state_->view(symbol); }

}  // namespace durcast::detail
