#pragma once

#include <cmath>
#include <memory>

#include <models/prefetch.hpp>

#include "core/thinning/mark_tracker.hpp"
#include "core/thinning/run.hpp"

namespace durcast::detail {

/// Cuts one symbol's runs into one stream's spells.
class Cutter {
 public:
  /// `covariates` asks for the covariates of recent trading. `covariate_names`, which must outlive
  /// the cutter, asks for user-defined covariates instead.
  Cutter(const Stream& stream, bool covariates, bool all_marks,
         std::span<const std::string> covariate_names = {})
      : stream_(stream),
        covariates_(covariates && covariate_names.empty()),
        covariate_names_(covariate_names),
        marks_(all_marks ? std::make_unique<MarkTracker>(followed_) : nullptr) {
    if (!covariate_names.empty()) start_.covariates.fill(NAN);
  }

  [[nodiscard]] const Stream& stream() const { return stream_; }
  [[nodiscard]] bool is_open() const { return session_ != no_session; }
  /// The start of the open spell.
  [[nodiscard]] const SpellStart& start() const { return start_; }
  [[nodiscard]] std::int64_t session() const { return session_; }
  [[nodiscard]] double starting_price() const { return static_cast<double>(twice_start_) / 2e9; }
  [[nodiscard]] bool needs_sides() const {
    return covariates_ || stream_.kind >= StreamKind::buy_volume;
  }
  [[nodiscard]] bool needs_covariates() const { return covariates_; }
  [[nodiscard]] std::span<const std::string> covariate_names() const { return covariate_names_; }
  [[nodiscard]] EventKind followed() const { return followed_; }

  /// Adds the run's cuts. Call `keep_start` once their starts are complete.
  void cut(const Run& run, Cuts& cuts);
  void keep_start(const Cuts& cuts) {
    if (cuts.count > cuts.fresh) start_ = cuts.starts[cuts.count - 1];
  }

  /// Drops the open spell.
  void interrupt() { session_ = no_session; }
  /// Drops the open spell and the marks, for when the next event is earlier than the last.
  void rewind() {
    interrupt();
    if (marks_) *marks_ = MarkTracker(followed_);
  }

  /// Whether a price stream can use the price of the run's event at this index.
  static bool has_price(const Run& run, std::size_t place) {
    const Event& event = *run.events[place];
    return event.kind != EventKind::trade || (event.price != Price::unknown() &&
                                              run.verdicts[place] != PrintFilter::Verdict::suspect);
  }
  /// Prices are doubled so that a mid is a whole number of billionths.
  static std::int64_t twice_price(const Event& event) {
    return event.kind == EventKind::trade ? 2 * event.price.billionths
                                          : event.bid.billionths + event.ask.billionths;
  }

  void transfer(StateArchive& archive) {
    // This part stores only the five covariates of recent trading.
    std::array<float, 5> recent{};
    if (covariate_names_.empty())
      std::copy_n(start_.covariates.begin(), recent.size(), recent.begin());
    archive(session_, start_.time, start_.clock.second_of_day, start_.clock.weekday,
            start_.trading_day, recent, start_.marks.size, start_.marks.events, events_,
            twice_start_, twice_threshold_, volumes_[0], volumes_[1]);
    archive.require(start_.clock.weekday >= 0 && start_.clock.weekday < 7);
    if (covariate_names_.empty()) std::ranges::copy(recent, start_.covariates.begin());
  }
  void transfer_named_covariates(StateArchive& archive) { archive(start_.covariates); }
  [[nodiscard]] bool has_all_marks() const { return marks_ != nullptr; }
  void prefetch_marks() const {
    if (marks_) prefetch(marks_.get());
  }
  void transfer_marks(StateArchive& archive) { marks_->transfer(archive, start_.marks); }

 private:
  void cut_trades(const Run& run, Cuts& cuts);
  void cut_prices(const Run& run, Cuts& cuts);
  void cut_volumes(const Run& run, Cuts& cuts);
  /// Starts a spell at the run's event with this index.
  void add_cut(const Run& run, std::uint32_t place, Cuts& cuts);
  void describe(const Run& run, Cuts& cuts) const;
  void add_marks(const Run& run, Cuts& cuts);
  void set_starting_price(std::int64_t twice);
  void add_volume(const Run& run, std::size_t place);
  [[nodiscard]] bool volume_reached() const;

  Stream stream_;
  bool covariates_;
  std::span<const std::string> covariate_names_;
  EventKind followed_ = stream_.follows_quotes() ? EventKind::quote : EventKind::trade;
  /// Null unless all the marks are wanted.
  std::unique_ptr<MarkTracker> marks_;
  std::int64_t session_ = no_session;
  SpellStart start_;
  std::int64_t events_ = 0;
  std::int64_t twice_start_ = 0;
  std::int64_t twice_threshold_ = static_cast<std::int64_t>(2 * stream_.threshold.billionths);
  /// The volume bought and sold in the open spell. A plain volume stream uses only the first.
  Int128 volumes_[2] = {};
};

}  // namespace durcast::detail
