#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <vector>

#include <durcast/engine/thinning.hpp>
#include <durcast/feeds/feed.hpp>

// What `inspect`, `thin`, `fit`, `backtest` and `simulate` share. Each takes a request and returns
// a result. It throws std::invalid_argument for a bad request, and std::runtime_error for bad data.
namespace durcast {

/// What to read, and which spells to make of it.
struct InputOptions {
  /// Files, folders and archives of ticks or of durations; "-" is standard input.
  std::vector<std::string> paths;
  /// The market's zone also applies to stamps that have no zone.
  Market market;
  /// A calendar as `read_calendar` takes it, read in the input's zone. Replaces `market.calendar`.
  std::string calendar;
  Selection selection;
  /// By default trades, or a price stream if there are only quotes. Missing thresholds are chosen.
  std::vector<Stream> streams;
  /// Numeric columns, or `spread`, each as it stands on the row that opens a spell.
  std::vector<std::string> covariates;
  FeedOptions reading;
  /// Lets isolated wild trade prices into price streams and volatility.
  bool keep_bad_prints = false;
};

struct Progress {
  /// Such as "Reading". It is empty when a stage has ended.
  std::string_view stage;
  /// Empty where the amount of work is unknown.
  std::optional<double> share;
  /// Such as "1,200 events".
  std::string detail;
};

/// Follows long work. Each function is optional, and is called on one thread at a time.
struct Observer {
  /// Gets each note as it is made, and so also those that come before an exception.
  std::function<void(const Note&)> on_note;
  std::function<void(const Progress&)> on_progress;
  /// Once a stop is requested, the work throws std::runtime_error.
  std::stop_token stop;
};

/// What was read.
struct InputReport {
  std::vector<InputInfo> inputs;
  /// With the zone that was used.
  Market market;
  EventCounts counts;
  FoundHours found_hours;
  /// Notes from reading the input and from all later work.
  std::vector<Note> notes;
};

/// The spells of one stream of one symbol.
struct SpellSeries {
  Symbol symbol;
  Stream stream;
  std::span<const Spell> spells;
  /// False for a ready series of durations that has no times.
  bool stamped = true;
  /// Keeps the spells alive.
  std::shared_ptr<const void> owner;
  /// The start of the spell that was still open when the ticks ended.
  std::optional<SpellStart> open_start;
};

}  // namespace durcast
