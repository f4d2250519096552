#include "core/dispatch/pipeline.hpp"

#include <bit>

namespace durcast::detail {
namespace {

/// The most steps that one event can add. Batches need this slack, since they are checked for
/// fullness only between events.
constexpr std::size_t steps_per_event = 8;

template <class Work>
void keeping_failure(std::exception_ptr& failure, const Work& work) noexcept {
  try {
    if (!failure) work();
  } catch (...) {
    failure = std::current_exception();
  }
}

void call_back(const Callbacks& callbacks, const OtherRecord& other) {
  const auto call = [&other]<class Record>(const std::function<void(const Record&)>& callback) {
    const auto* const record = std::get_if<const Record*>(&other);
    if (record != nullptr && callback) callback(**record);
  };
  call(callbacks.on_diagnostics);
  call(callbacks.on_gap);
  call(callbacks.on_alarm);
  call(callbacks.on_waiting);
  call(callbacks.on_horizon);
  call(callbacks.on_horizon_diagnostics);
}

void reserve_lines(std::vector<Lines>& lines, const Encoders& encoders, std::size_t count) {
  lines.resize(encoders.size());
  for (std::size_t i = 0; i < encoders.size(); ++i)
    lines[i].reserve(count, count * encoders[i]->longest_line());
}

}  // namespace

void Pipeline::Job::forecast(std::size_t shard) noexcept {
  keeping_failure(shards[shard].failure, [&] {
    for (SymbolEngine* const symbol : shards[shard].newcomers)
      pipeline->shards_[shard].add(*symbol);
    pipeline->shards_[shard].run(batch, records.shards[shard], pipeline->before_timers);
  });
}

void Pipeline::Job::encode(std::size_t shard) noexcept {
  ShardRecords& own = records.shards[shard];
  keeping_failure(shards[shard].failure, [&] {
    for (std::size_t i = 0; i < own.lines.size() && own.forecasts.count > 0; ++i)
      pipeline->outlet_.encoders[i]->encode(own.forecasts, i, own.lines[i]);
  });
}

void Pipeline::Job::merge() noexcept {
  if (std::ranges::any_of(shards, [](const PerShard& one) { return one.failure != nullptr; }))
    return;
  keeping_failure(shards.front().failure, [this] { records.merge(batch.slots); });
}

Pipeline::Pipeline(Callbacks callbacks, RecordOutlet outlet, const SymbolRules& rules,
                   EventCounts& counts)
    : callbacks_(std::move(callbacks)),
      outlet_(std::move(outlet)),
      rules_(&rules),
      counts_(&counts) {
  shards_.emplace_back(rules, 0);
  started_.reserve(most_jobs);
  spare_.reserve(most_jobs);
  for (const auto& encoder : outlet_.encoders) longest_line_ += encoder->longest_line();
  begin_batch();
  update_room();
}

void Pipeline::use_threads(std::shared_ptr<ShardThreads> threads) {
  flush();
  threads_ = std::move(threads);
  while (shards_.size() < threads_->shards()) shards_.emplace_back(*rules_, shards_.size());
  update_room();
  for (SymbolEngine* const symbol : symbols_) symbol->dispatch.load = 1;
  deal_by_load();
}

void Pipeline::add(SymbolEngine& symbol) {
  const std::size_t shard = symbols_.size() % shards_.size();
  symbols_.push_back(&symbol);
  symbol.dispatch.shard = static_cast<std::uint32_t>(shard);
  started_.empty() ? shards_[shard].add(symbol)
                   : filling_->shards[shard].newcomers.push_back(&symbol);
  shards_in_use_ = std::max(shards_in_use_, shard + 1);
  for (const auto& stream : symbol.streams) series_ += stream.forecaster.plan().series.size();
  room_.event_slots =
      std::max<std::size_t>(room_.event_slots, std::ranges::max(symbol.dispatch.slots));
  update_room();
}

void Pipeline::remove(SymbolEngine& symbol) {
  std::erase(symbols_, &symbol);
  shards_[symbol.dispatch.shard].remove(symbol);
  for (const auto& stream : symbol.streams) series_ -= stream.forecaster.plan().series.size();
}

Time Pipeline::next_due() const {
  return std::ranges::min_element(shards_, {}, &Shard::next_due)->next_due();
}

std::size_t Pipeline::timer_records() const {
  return (rules_->waiting_every > Duration{} ? room_.series : 0) + rules_->horizons * room_.symbols;
}

// Chooses the batch size. A small batch stays in the cache, but one with many spells per series
// amortises fetching each series' state. With threads, a batch must be worth a wake-up. Events that
// come a few at a time touch only the start of a batch's memory.
void Pipeline::update_room() {
  // With threads, several batches are in memory at once.
  const std::size_t most_slots = threads_ ? 65'536 : 262'144;
  constexpr std::size_t most_bytes = std::size_t{64} << 20;
  const std::size_t least = threads_ ? 8192 : 1024;
  room_.symbols = std::bit_ceil(symbols_.size());
  room_.series = std::bit_ceil(series_);
  room_.slots = std::min(std::clamp<std::size_t>(16 * room_.series, least, most_slots),
                         most_bytes / (longest_line_ + 1));
  room_.run = std::clamp<std::size_t>(room_.slots / 4 / room_.event_slots, 1, Run::capacity);
  make_room(*filling_);
}

// One shard gets room for the most that a batch can bring, so that it never allocates. Several get
// an even share each, and grow if they must.
void Pipeline::make_room(Job& job) const {
  if (job.room == room_ && job.shards.size() == shards_.size()) return;
  job.room = room_;
  Batch& batch = job.batch;
  const std::size_t slots =
      room_.slots + room_.run * room_.event_slots + steps_per_event + Batch::write_ahead;
  batch.events.reserve(slots, batch.size);
  batch.steps.reserve(slots, batch.size);
  batch.next.reserve(slots, batch.size);
  batch.scenes.reserve(room_.scenes() + room_.run + steps_per_event);
  batch.moves.reserve(rules_->has_timers() ? slots : 0);
  batch.visits.resize(shards_.size());
  job.shards.resize(shards_.size());
  job.records.shards.resize(shards_.size());

  const std::uint64_t every = rules_->wanted.diagnostics_every;
  const std::size_t timed = timer_records() * (timer_steps() + 2);
  const std::size_t rows = rules_->horizons * room_.symbols;
  const std::size_t diagnostics =
      every == 0 ? 0
                 : std::min(slots, room_.series + slots / every) +
                       horizon_targets.size() * rows * (1 + (timer_steps() + 2) / every);
  const std::size_t gaps_and_alarms = 3 * slots + room_.symbols;
  const std::size_t others = diagnostics + timed + gaps_and_alarms;
  const std::size_t bytes = diagnostics * OtherRecords::size_of<SeriesDiagnostics> +
                            timed *
                                (rows > 0 ? OtherRecords::size_of<HorizonForecast>
                                          : OtherRecords::size_of<Waiting>)+gaps_and_alarms *
                                OtherRecords::size_of<Alarm>;
  const auto share = [this](std::size_t count) { return count / shards_.size(); };
  for (std::size_t shard = 0; shard < shards_.size(); ++shard) {
    batch.visits[shard].reserve(share(std::min(slots, room_.symbols)));
    ShardRecords& own = job.records.shards[shard];
    reserve_lines(own.lines, outlet_.encoders, share(slots));
    own.forecasts.reserve(rules_->wanted.forecasts ? share(slots) : 0);
    own.others.reserve(share(others), share(bytes));
  }
  reserve_lines(job.records.lines, outlet_.encoders, slots);
  job.records.reserve(slots, others);
}

void Pipeline::begin_batch() {
  if (spare_.empty()) spare_.push_back(std::make_unique<Job>(*this));
  filling_ = std::move(spare_.back());
  spare_.pop_back();
  make_room(*filling_);
  filling_->batch.number = ++batches_;
}

bool Pipeline::has_unsent() const {
  return filling().size > 0 || !filling().moves.empty() ||
         !filling_->records.shards.front().others.all().empty() ||
         std::ranges::any_of(filling_->shards, [](auto& one) { return !one.newcomers.empty(); });
}

void Pipeline::catch_up() {
  if (!delivering_ && has_unsent()) {
    start(false);
    begin_batch();
  }
  wait_for_shards();
}

void Pipeline::flush() {
  !delivering_ && (!started_.empty() || has_unsent()) ? pass_on(false) : wait_for_shards();
}

void Pipeline::wait_for_shards() const {
  for (const auto& job : started_) {
    if (job->shared) threads_->wait(*job);
  }
}

void Pipeline::start(bool more_to_come) {
  // Waking a thread would take longer than the work on a live tick.
  constexpr std::size_t worth_sharing = 256;
  Job& job = *started_.emplace_back(std::move(filling_));
  job.shared = threads_ && !before_timers &&
               (more_to_come || started_.size() > 1 || job.batch.size >= worth_sharing);
  if (job.shared) {
    threads_->start(job, shards_in_use_);
    return;
  }
  for (std::size_t shard = 0; shard < shards_in_use_; ++shard) {
    job.forecast(shard);
    job.encode(shard);
  }
  job.merge();
}

void Pipeline::pass_on(bool more_to_come) {
  constexpr std::size_t slots_at_work = 49'152;
  constexpr std::size_t batches_between_deals = 32;
  const bool deals = more_to_come && shards_in_use_ > 1 && batches_ % batches_between_deals == 0;
  const std::size_t may_stay =
      more_to_come ? std::clamp<std::size_t>(slots_at_work / room_.slots, 3, most_jobs) - 1 : 0;
  start(more_to_come);

  // If a callback throws, the records not yet delivered are discarded.
  delivering_ = true;
  try {
    for (; !started_.empty(); recycle_oldest()) {
      const Job& oldest = *started_.front();
      if (oldest.shared && started_.size() <= may_stay && !threads_->is_done(oldest)) break;
      if (oldest.shared) threads_->wait(oldest);
      deliver(oldest);
    }
  } catch (...) {
    wait_for_shards();
    while (!started_.empty()) recycle_oldest();
    delivering_ = false;
    begin_batch();
    throw;
  }
  delivering_ = false;
  begin_batch();
  if (deals) deal_by_load();
}

void Pipeline::deliver(const Job& job) {
  for (std::size_t shard = 0; shard < job.shards.size(); ++shard) {
    if (job.shards[shard].failure) std::rethrow_exception(job.shards[shard].failure);
    counts_->spells += job.records.shards[shard].spells;
    counts_->bad_prints += job.records.shards[shard].bad_prints;
  }
  if (muted) return;
  job.records.visit(
      [&](std::size_t first, std::size_t count) {
        for (std::size_t i = first; callbacks_.on_forecast && i < first + count; ++i) {
          job.records.copy_forecast(i, forecast_);
          callbacks_.on_forecast(forecast_);
        }
      },
      [this](const OtherRecord& other) { call_back(callbacks_, other); });
  if (outlet_.take) outlet_.take(job.records);
}

void Pipeline::recycle_oldest() {
  Job& job = *spare_.emplace_back(std::move(started_.front()));
  started_.erase(started_.begin());
  job.batch.size = job.batch.slots = 0;
  // A lone scene is probably still current, and keeping it saves a live tick from copying it again.
  if (job.batch.scenes.size() > 1) job.batch.scenes.clear();
  job.batch.moves.clear();
  job.batch.closing = false;
  for (std::size_t shard = 0; shard < job.shards.size(); ++shard) {
    job.batch.visits[shard].clear();
    job.shards[shard].failure = nullptr;
    job.shards[shard].newcomers.clear();
    ShardRecords& own = job.records.shards[shard];
    own.forecasts.count = own.spells = own.bad_prints = 0;
    own.others.clear();
    for (Lines& lines : own.lines) lines.clear();
  }
  for (Lines& lines : job.records.lines) lines.clear();
}

// The busiest symbols go first, each to the shard with the least load so far (Graham 1969). Moving
// symbols holds up every shard, so it is done only if the busiest shard's load falls by a tenth.
void Pipeline::deal_by_load() {
  const auto load_of = [](const SymbolEngine* symbol) { return symbol->dispatch.load; };
  std::ranges::sort(symbols_, std::greater(), load_of);
  std::vector<std::uint64_t> before(shards_.size());
  std::vector<std::uint64_t> after(shards_.size());
  std::vector<std::size_t> dealt;
  for (SymbolEngine* const symbol : symbols_) {
    const std::uint64_t load = std::exchange(symbol->dispatch.load, 0);
    before[symbol->dispatch.shard] += load;
    // Idle symbols stay where they are.
    dealt.push_back(load == 0 ? symbol->dispatch.shard
                              : std::ranges::min_element(after) - after.begin());
    after[dealt.back()] += load;
  }
  if (10 * std::ranges::max(after) >= 9 * std::ranges::max(before)) return;
  wait_for_shards();
  for (std::size_t i = 0; i < symbols_.size(); ++i) {
    shards_[symbols_[i]->dispatch.shard].remove(*symbols_[i]);
    shards_[dealt[i]].add(*symbols_[i]);
    symbols_[i]->dispatch.shard = static_cast<std::uint32_t>(dealt[i]);
    shards_in_use_ = std::max(shards_in_use_, dealt[i] + 1);
  }
}

}  // namespace durcast::detail
