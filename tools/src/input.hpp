#pragma once

#include <functional>
#include <string>
#include <vector>

#include <durcast/feeds/feed.hpp>
#include <engine/studies/training.hpp>

#include "command.hpp"

namespace durcast::cli {

/// The options of every command that reads ticks.
struct InputArguments {
  std::vector<std::string> paths;
  Market market;
  /// As `read_calendar` takes it.
  std::string calendar;
  Selection selection;
  std::vector<std::string> streams;
  FeedOptions reading;
  bool keep_bad_prints = false;
  /// Horizons are forecast too, so an input without trades needs no stream.
  bool with_horizons = false;

  [[nodiscard]] std::vector<Option> options();
  [[nodiscard]] std::vector<Option> reading_options();
  /// For the commands that thin.
  [[nodiscard]] std::vector<Option> stream_options();
  [[nodiscard]] Option bad_prints_option();
  /// Empty unless the calendar is a file.
  [[nodiscard]] std::string calendar_path() const;
  /// No output may be one of these.
  [[nodiscard]] std::vector<std::string> files_read() const;
  /// Puts in the hours and the zone that were given, in place of the market's own.
  [[nodiscard]] Market overriding(Market own) const;
  /// Stamps without a zone are read in the market's.
  [[nodiscard]] FeedOptions feed_options() const;
  [[nodiscard]] Feed open(bool rewindable = false, NeededValues needed = {}) const;
};

/// Checks the session and dates too. Without any --stream it is trades.
std::vector<Stream> parse_streams(const InputArguments& arguments);

/// Inputs that are open, with their streams checked and every threshold chosen.
class ThinnedInput {
 public:
  using EventConsumer = std::function<void(const Event&)>;

  /// Thresholds are chosen on the first `share` of each symbol's events, or on all if it is 1.
  explicit ThinnedInput(const InputArguments& arguments, bool covariates = false, double share = 1);

  [[nodiscard]] const std::vector<InputInfo>& inputs() const { return feed_.inputs(); }
  [[nodiscard]] const Feed& feed() const { return feed_; }
  [[nodiscard]] const Market& market() const { return options_.market; }
  [[nodiscard]] const std::vector<Stream>& streams_of(Symbol symbol) const;
  /// Reads to the end, and says on standard error what was read. `also` gets the same events.
  void thin(const Thinner::Callback& on_spell, const std::function<void()>& on_idle,
            bool show_progress, const EventConsumer& also = {});
  /// The same, keeping the spells here. The series come by symbol, and then in stream order.
  std::vector<detail::SpellSeries> collect(const EventConsumer& also = {});

 private:
  void choose_thresholds(double share);
  void warn_of_silent_streams(std::vector<std::vector<bool>> ended) const;

  std::vector<Stream> requested_;
  Feed feed_;
  ThinnerOptions options_;
  bool zone_given_;
  std::vector<Symbol> symbols_;
  /// By symbol index, then by stream.
  std::vector<std::vector<std::vector<Spell>>> spells_;
};

}  // namespace durcast::cli
