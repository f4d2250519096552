#pragma once

#include <stdexcept>

#include <durcast/engine/fit.hpp>

// What the commands tell their user, besides their results.
namespace durcast::detail {

/// Passes notes and progress on to an observer, and keeps the notes.
class Notes {
 public:
  /// Tells the observer of one stage of the work, and of its end.
  class Stage {
   public:
    Stage(const Notes& notes, std::string_view name) : observer_(&notes.observer_), name_(name) {}
    Stage(const Stage&) = delete;
    Stage& operator=(const Stage&) = delete;
    ~Stage() {
      if (observer_->on_progress) observer_->on_progress({});
    }
    void update(std::optional<double> share, std::string detail = {}) const {
      if (observer_->on_progress) observer_->on_progress({name_, share, std::move(detail)});
    }

   private:
    const Observer* observer_;
    std::string_view name_;
  };

  explicit Notes(Observer observer = {}) : observer_(std::move(observer)) {}

  void add(Note note) {
    if (observer_.on_note) observer_.on_note(note);
    all.push_back(std::move(note));
  }
  void info(std::string text) { add({Note::Severity::info, std::move(text)}); }
  void warn(std::string text) { add({Note::Severity::warning, std::move(text)}); }
  [[nodiscard]] const std::stop_token& stop() const { return observer_.stop; }
  void check_stop() const {
    if (observer_.stop.stop_requested()) throw std::runtime_error("it was stopped");
  }

  std::vector<Note> all;

 private:
  Observer observer_;
};

/// The events read and skipped, the spells, and the closures that were found.
void note_events(const EventCounts& counts, const Market& market, const FoundHours& found,
                 Notes& notes);
/// For when no zone was given. A calendar's times are instants, so ticks in local time that are
/// read as UTC miss its hours.
void warn_of_calendar_zone(const EventCounts& counts, const Market& market, Notes& notes);
/// What the readers have to say, such as the rows that they left out.
void note_reading(const Feed& feed, Notes& notes);
void note_trade_prices(Notes& notes);
/// Warns of each selected symbol that was never seen, and throws if none was.
void check_selected_symbols(const Selection& selection, const std::vector<Symbol>& seen,
                            Notes& notes);

/// A sentence if the forecast means were far from the training durations.
std::optional<std::string> caution_of_mean(const Fit& fit);
/// A sentence each if a fit did not converge, is not stationary or has a poor mean.
std::vector<std::string> cautions(const Fit& fit);

/// Gathers warnings about series, so that a problem shared by many series makes one warning.
class SeriesWarnings {
 public:
  /// `outcome` is a word such as "fitted". Returns the warning for this series alone.
  std::string add_failure(const std::string& series, const FitFailure& failure,
                          std::string_view outcome);
  void add_cautions(const std::string& series, const Fit& fit);
  void tell(Notes& notes) const;

 private:
  struct Trouble {
    /// Such as "were not fitted", for several series.
    std::string summary;
    std::vector<std::string> series;
    std::vector<std::string> warnings;
  };
  void add(const std::string& summary, const std::string& series, std::string warning);

  std::vector<Trouble> troubles_;
};

}  // namespace durcast::detail
