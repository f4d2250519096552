#include "core/thinning/opening_window.hpp"

#include "core/thinning/router.hpp"

namespace durcast::detail {

struct OpeningWindow::State : SpellHandler {
  struct PerStream {
    Cutter cutter;
    /// Of the latest window that had a spell.
    std::int32_t day = 0;
    double seconds = 0;
    double spells = 0;
    Time latest;

    void transfer(StateArchive& archive) {
      archive(cutter, day, seconds, spells, latest);
      archive.require(is_plausible(latest));
    }
  };

  State(const Market& market, bool keep_bad_prints)
      : router({market.zone, market.opening_window}, {}, keep_bad_prints) {}

  [[nodiscard]] std::vector<PerStream> streams_for(Symbol /*symbol*/) const {
    std::vector<PerStream> entries;
    entries.reserve(adding.size());
    for (const Stream& stream : adding) entries.push_back({Cutter(stream, false, false)});
    return entries;
  }
  static void ended(PerStream& entry, const Spell& spell, const auto& /*instrument*/) {
    if (std::exchange(entry.day, spell.start.trading_day) != spell.start.trading_day)
      entry.seconds = entry.spells = 0;
    entry.seconds += spell.seconds;
    entry.spells += 1;
    entry.latest = spell.end;
  }

  std::vector<Stream> adding;
  Router<PerStream> router;
};

OpeningWindow::OpeningWindow(const Market& market, bool keep_bad_prints) {
  check_opening_window(market);
  state_ = std::make_unique<State>(market, keep_bad_prints);
}
OpeningWindow::~OpeningWindow() = default;

void OpeningWindow::add(Symbol symbol, std::vector<Stream> streams) {
  state_->adding = std::move(streams);
  auto& instrument = state_->router.instrument_of(symbol);
  Router<State::PerStream>::tear_down(instrument);
  state_->router.set_up(instrument, *state_);
}

void OpeningWindow::push(const Event& event) { state_->router.push(event, *state_); }

double OpeningWindow::mean(Symbol symbol, std::size_t place, Time time) const {
  const State::PerStream& entry = state_->router.find(symbol)->streams[place];
  const bool today = entry.latest <= time && time - entry.latest < std::chrono::hours{12};
  return today && entry.spells > 0 ? entry.seconds / entry.spells : 0;
}

void OpeningWindow::save(Symbol symbol, StateArchive& archive) {
  auto& instrument = *state_->router.find(symbol);
  archive(instrument.gate, instrument.signer, instrument.prints);
  save_values(archive, std::string(checks_key));
  save_part(archive, [&](StateArchive& part) { instrument.transfer_checks(part); });
  for (State::PerStream& entry : instrument.streams) {
    save_values(archive, entry.cutter.stream().name());
    save_part(archive, [&](StateArchive& part) { part(entry); });
  }
}

void OpeningWindow::load(Symbol symbol, StateArchive& archive) {
  auto& instrument = *state_->router.find(symbol);
  archive(instrument.gate, instrument.signer, instrument.prints);
  while (!archive.exhausted()) {
    const auto key = load_value<std::string>(archive);
    if (key == checks_key) {
      load_part(archive, true, [&](StateArchive& part) { instrument.transfer_checks(part); });
      continue;
    }
    const auto found = std::ranges::find(
        instrument.streams, key,
        [](const State::PerStream& entry) { return entry.cutter.stream().name(); });
    load_part(archive, found != instrument.streams.end(),
              [&](StateArchive& part) { part(*found); });
  }
}

}  // namespace durcast::detail
