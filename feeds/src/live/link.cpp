#include "live/link.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <feeds/slot.hpp>

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;
using State = LinkStatus::State;

constexpr Duration longest_backoff = 30s;
/// A connection that lasts this long resets the backoff.
constexpr Duration stable_connection = 10s;
constexpr Duration longest_attempt = 15s;
/// With the option `once`, a server that has not answered by then is taken not to be there.
constexpr Duration longest_first_wait = 5s;
constexpr int checks_per_silence = 8;

}  // namespace

Link::Link(const LinkSetup& setup, std::string name, Duration least_backoff)
    : setup_(setup),
      status_{.name = std::move(name)},
      timer_(setup.context),
      least_backoff_(least_backoff),
      backoff_(least_backoff) {}

void Link::start(const ResumePoint& resume) {
  positions_ = resume.positions;
  symbols_ = resume.symbols;
  for (const Symbol symbol : symbols_) slot(spell_states_, symbol.index()) = SpellState::open;
  resumed_ = !symbols_.empty();
  started_ = WallClock::now();
  attempt();
}

void Link::after(asio::steady_timer& timer, Duration wait, std::function<void()> work) {
  timer.expires_after(wait);
  timer.async_wait(if_current([work = std::move(work)](ErrorCode error) {
    if (!error) work();
  }));
}

void Link::attempt() {
  const Duration silence = setup_.options.silence;
  after(timer_, silence > 0s ? std::min(silence, longest_attempt) : longest_attempt, [this] {
    if (status_.state != State::up && is_client()) reconnect("there is no answer");
  });
  connect();
}

void Link::connected() {
  log("connected");
  status_.state = State::up;
  status_.fault.clear();
  status_.awaiting_data = true;
  conditioner_.connect(has_delivered_ || resumed_ ? LoginCheck::Connection::later
                                                  : LoginCheck::Connection::first);
  connected_at_ = WallClock::now();
  silent_checks_ = 0;
  timer_.cancel();
  if (setup_.options.silence > 0s) watch_silence();
}

// It counts checks, not time, so that a stall of this process is not blamed on the link.
void Link::watch_silence() {
  after(timer_, setup_.options.silence / checks_per_silence, [this] {
    silent_checks_ = std::exchange(active_, false) ? 0 : silent_checks_ + 1;
    if (silent_checks_ == checks_per_silence) {
      on_silence(fmt::format("it has been silent for {:g} s", to_seconds(setup_.options.silence)));
      return;
    }
    watch_silence();
    if (silent_checks_ == checks_per_silence / 2) probe();
  });
}

void Link::cancel_attempt() {
  ++attempt_;
  timer_.cancel();
  close();
}

void Link::reconnect(const std::string& cause, Duration least_wait) {
  const bool once = setup_.options.once && status_.state != State::ended;
  const bool was_up = status_.state == State::up;
  if (once && was_up && !redelivers_) {
    log(cause);
    end();
    return;
  }
  if (once && !has_delivered_ && !was_up && WallClock::now() - started_ > longest_first_wait) {
    cancel_attempt();
    throw std::runtime_error(fmt::format("{}: {}", status_.name, cause));
  }
  go_down(cause, least_wait);
}

void Link::go_down(const std::string& cause, Duration least_wait) {
  cancel_attempt();
  if (status_.state == State::ended) return;
  if (status_.state == State::up) {
    if (!redelivers_) drop_suspects();
    ++status_.disconnects;
    if (!redelivers_ && !sender_ended_ && !resumed_) mark_gap(GapCause::disconnect);
    if (WallClock::now() - connected_at_ > stable_connection) backoff_ = least_backoff_;
  }
  // Up to a quarter is added at random, so that many clients do not all come back at once.
  const Duration wait =
      std::max(least_wait, backoff_ + backoff_ * static_cast<int>(jitter_() % 256) / 1024);
  backoff_ = std::min(2 * backoff_, longest_backoff);
  if (cause != status_.fault) log(cause + "; trying again");
  status_.state = State::down;
  status_.fault = cause;
  after(timer_, wait, [this] {
    if (status_.state != State::up) attempt();
  });
}

void Link::fail_or_reconnect(const std::string& cause, Duration least_wait) {
  if (!has_delivered_) throw std::runtime_error(fmt::format("{}: {}", status_.name, cause));
  reconnect(cause, least_wait);
}

void Link::end() {
  if (std::exchange(status_.state, State::ended) == State::ended) return;
  cancel_attempt();
  conditioner_.end();
  batch_ = conditioner_.held();
  screen_and_forward();
  setup_.receiver.input_ended();
}

void Link::describe(InputInfo info) {
  if (std::exchange(described_, true)) return;
  info.name = status_.name;
  setup_.receiver.describe(info);
}

void Link::deliver(std::span<const Event> events, Position first,
                   const EventReader::Traits& traits) {
  if (events.empty()) return;
  conditioner_.use(traits);
  batch_ = conditioner_.held();
  batch_.events.insert(batch_.events.end(), events.begin(), events.end());
  for (std::size_t i = 0; i < events.size(); ++i) {
    batch_.places.push_back(first_place_ + numbered_.size());
    numbered_.push_back(first.after(i));
  }
  screen_and_forward();
}

// The receiver needs consecutive sequence numbers, so the batch is split wherever the conditioner
// dropped an event.
void Link::screen_and_forward() {
  conditioner_.screen(batch_);
  const auto position = [this](std::size_t i) {
    return numbered_[batch_.places[i] - first_place_];
  };
  for (std::size_t begin = 0, end = 0; begin < batch_.events.size(); begin = end) {
    const Position first = position(end++);
    while (end < batch_.events.size() && position(end) == first.after(end - begin)) ++end;
    run_.assign(batch_.events.data() + begin, batch_.events.data() + end);
    // Events with sequence numbers were marked by their sender, and an inserted gap would have no
    // number.
    if (first.origin == 0) conditioner_.mark(run_);
    forward(run_, first);
  }
  const std::span<const std::uint64_t> held = conditioner_.held().places;
  const std::size_t done = held.empty() ? numbered_.size() : held.front() - first_place_;
  numbered_.erase(numbered_.begin(), numbered_.begin() + static_cast<std::ptrdiff_t>(done));
  first_place_ += done;
}

void Link::take_fault(const Conditioner::Fault& fault) {
  if (fault.kind == Conditioner::Fault::Kind::stray) {
    count_malformed(fmt::format("its time, {}, is far ahead of the events around it",
                                durcast::to_string(fault.events.front().time)));
  } else if (fault.kind != Conditioner::Fault::Kind::late) {
    count_repeat();
  }
}

void Link::drop_suspects() {
  for (const Event& event : conditioner_.give_up_held()) {
    if (event.kind == EventKind::gap) {
      conditioner_.mark(run_ = {event});
      forward(run_, {});
    } else if (event.is_tick()) {
      count_malformed(fmt::format("its time, {}, is far ahead, and no later event confirmed it",
                                  durcast::to_string(event.time)));
    }
  }
}

void Link::forward(std::span<const Event> events, Position first) {
  if (events.empty()) return;
  has_delivered_ = true;
  if (std::exchange(resumed_, false) && first.origin == 0) {
    latest_ = events.front().time;
    interrupt(GapCause::disconnect, symbols_);
  }
  for (const Event& event : events) {
    SpellState& spells = slot(spell_states_, event.symbol.index());
    if (spells == SpellState::none) [[unlikely]] {
      symbols_.push_back(event.symbol);
    }
    spells = event.kind == EventKind::gap ? SpellState::interrupted : SpellState::open;
  }
  latest_ = events.back().time;
  if (const std::uint64_t ticks = count_ticks(events); ticks > 0) {
    status_.received += ticks;
    status_.awaiting_data = false;
    status_.malformed_because.clear();
    malformed_in_a_row_ = 0;
  }
  setup_.receiver.receive({.events = events, .first = first, .blocking = redelivers_});
}

void Link::deliver_in_sequence(const BlockLabel& label, std::span<const Event> events,
                               std::optional<Symbol> only) {
  Position first = label.position;
  const std::optional<std::uint64_t> expected = positions_.of(first.origin);
  if (first.origin != 0 && (!expected || first.sequence > *expected)) {
    if (!events.empty() || latest_ == Time{})
      latest_ = events.empty() ? label.clock : events.front().time;
    mark_gap(expected ? GapCause::lost_sequence : GapCause::disconnect, only);
    status_.lost += first.sequence - expected.value_or(first.sequence);
  } else if (expected) {
    const std::size_t known = std::min<std::uint64_t>(*expected - first.sequence, events.size());
    const std::uint64_t repeated = count_ticks(events.first(known));
    status_.received += repeated;
    status_.repeated += repeated;
    events = events.subspan(known);
    first.sequence = *expected;
  }
  positions_.set(first.after(events.size()));
  deliver(events, first);
  if (label.clock != Time{}) setup_.receiver.see_clock(label.clock);
  sender_ended_ = label.last;
  if (label.last && setup_.options.once) end();
}

void Link::mark_gap(GapCause cause, std::optional<Symbol> only) {
  if (!only || std::ranges::count(conditioner_.held().events, *only, &Event::symbol) > 0)
    drop_suspects();
  interrupt(cause, only ? std::span(&*only, 1) : std::span(symbols_));
}

void Link::interrupt(GapCause cause, std::span<const Symbol> symbols) {
  std::vector<Event> gaps;
  for (const Symbol symbol : symbols) {
    if (slot(spell_states_, symbol.index()) != SpellState::open) continue;
    spell_states_[symbol.index()] = SpellState::interrupted;
    gaps.push_back(Event::gap(symbol, latest_, cause));
  }
  if (!gaps.empty()) setup_.receiver.receive({.events = gaps, .blocking = redelivers_});
}

// One bad message costs one event, but a run of them is a hole in the feed.
void Link::skip_malformed(std::string_view cause) {
  constexpr std::uint64_t enough_in_a_row = 8;
  constexpr Duration long_enough = 1s;
  if (cause.starts_with(status_.name + ", ")) cause.remove_prefix(status_.name.size() + 2);
  count_malformed(cause);
  const auto now = WallClock::now();
  if (malformed_in_a_row_++ == 0) malformed_since_ = now;
  const bool lasts = malformed_in_a_row_ >= enough_in_a_row || now > malformed_since_ + long_enough;
  if (!lasts || !status_.malformed_because.empty()) return;
  status_.malformed_because = cause;
  // Where events are numbered, the next good block shows what was lost.
  if (positions_.all().empty()) mark_gap(GapCause::lost_sequence);
}

void Link::count_dropped(std::uint64_t datagrams) {
  status_.received += datagrams;
  status_.dropped += datagrams;
  if (!std::exchange(status_.dropping, true)) {
    log(fmt::format(
        "the kernel is dropping datagrams ({} so far), since they come faster than they are read; "
        "raising net.core.rmem_max gives a burst more room",
        status_.dropped));
  }
  mark_gap(GapCause::overflow);
}

void Link::count_malformed(std::string_view cause) {
  ++status_.received;
  const std::uint64_t count = ++status_.malformed;
  // After the first few, log only at powers of two, so that a broken sender cannot flood the log.
  constexpr std::uint64_t all_logged = 8;
  if (count > all_logged && !std::has_single_bit(count)) return;
  log(fmt::format("skipped a malformed message ({} so far): {}", count, cause));
}

void Link::log(std::string_view message) const {
  setup_.receiver.log(fmt::format("{}: {}", status_.name, message));
}

}  // namespace durcast::detail

std::string_view durcast::to_string(LinkStatus::State state) {
  static constexpr std::string_view words[] = {"connecting", "up", "down", "ended"};
  return words[static_cast<int>(state)];
}
