#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include <durcast/feeds/event.hpp>
#include <durcast/feeds/note.hpp>

namespace durcast {

/// An option and its value, as in docs/input.md. A flag has no value.
struct Setting {
  std::string option;
  std::string value;

  friend bool operator==(const Setting&, const Setting&) = default;
};

/// What one input holds, as its format or header tells.
struct InputInfo {
  std::string name;
  std::string format;
  /// The format's own time zone, or empty.
  std::string zone;
  /// The header's column names, or empty.
  std::vector<std::string> columns;
  bool trades = false;
  bool prices = false;
  bool sizes = false;
  bool sides = false;
  bool quotes = false;
  /// A ready series of durations, not ticks.
  bool durations = false;
  /// For each column, what it is read as, such as "price"; empty if it is ignored.
  std::vector<std::string> roles;
  /// For each column that has a role, the reason why it was given that role.
  std::vector<std::string> reasons;
  /// The options that would make this interpretation of the input explicit, if there are any.
  std::vector<Setting> pinning_options;
  /// The input has columns for trades, but its first rows have only quotes.
  bool may_lack_trades = false;
  /// The second-best assignment of roles to columns and how far behind it scored, or empty.
  std::string runner_up;
  /// A table with the whole signature of a known vendor, whose rules then apply.
  bool has_vendor = false;
  /// A series of durations that has no times.
  bool unstamped = false;
  /// The input has no header, so quotes may still arrive although none has so far.
  bool may_gain_quotes = false;
  /// The names in `FeedOptions::covariates` that this input has a column for, and whether others
  /// may appear later.
  std::vector<std::string> covariates;
  bool may_gain_covariates = false;
  /// The options that filter rows by venue, sale condition or correction apply to this input.
  bool filters_rows = false;
};

/// The tick fields that the caller requires. If a field that is not required cannot be parsed, it
/// is left unknown with a warning, and its row does not count as bad.
struct NeededValues {
  /// Covers both trade prices and quotes.
  bool prices = true;
  bool sizes = true;
  bool sides = true;
};

/// One row of a ready series of durations.
struct DurationRow {
  /// Where the table has no times, the spells follow one another from the start of 2000.
  Time start;
  Time end;
  double seconds = 0;
  Symbol symbol;
  /// Empty unless the table names it.
  std::string stream;
  /// One for each of `FeedOptions::covariates`; NaN before its first value.
  std::vector<float> covariates;
};

struct FeedOptions {
  /// The IANA zone of stamps that carry none. Empty means the formats' own zone, else UTC.
  std::string zone;
  /// Copies pipes to a temporary file, so that `rewind` works on them.
  bool rewindable = false;
  /// Counts and skips the rows that cannot be read, where otherwise the first would throw.
  bool skip_bad_rows = false;
  /// Reads inputs in any order, through a temporary file.
  bool sort = false;

  // These match the options of the same names in docs/input.md. An empty value is detected from the
  // input.
  std::string format;
  std::string columns;
  std::string time_format;
  std::string date;
  std::string decimal;
  std::string encoding;
  std::vector<std::string> venues;
  std::string keep_conditions;
  std::string drop_conditions;
  bool drop_corrected = false;
  std::string blank_zeros;

  NeededValues needed;
  /// `zone` is only a default, such as a model file's, and so gives way to a vendor's.
  bool zone_is_default = false;
  /// Lets any row of a file settle the day/month order and the decimal mark. Otherwise only the
  /// first rows count, as on a pipe.
  bool look_ahead = true;

  /// A stop request calls `cancel`. If the Feed is still being constructed, the constructor throws
  /// std::runtime_error.
  std::stop_token stop;
  /// Numeric columns, whose values come as events before the ticks of their rows.
  std::vector<std::string> covariates;
};

/// Streams the events of files, folders and zip archives, merged by time. "-" is standard input.
/// Bad data throws std::runtime_error, naming the file, the line and the cause.
class Feed {
 public:
  explicit Feed(const std::vector<std::string>& paths, const FeedOptions& options = {});
  Feed(Feed&&) noexcept;
  Feed& operator=(Feed&&) noexcept;
  ~Feed();

  /// Replaces `batch` with the next events, and returns false when there are no more. It waits
  /// only if it has none. Every event before a bad row is delivered before that row throws.
  bool read(std::vector<Event>& batch);
  /// Visits the rows of inputs that are series of durations. `read` would turn each row into the
  /// trades that begin and end its spell.
  void read_durations(const std::function<void(const DurationRow&)>& visit);
  /// Starts again from the first event.
  void rewind();

  [[nodiscard]] const std::vector<InputInfo>& inputs() const;
  /// The zone in which stamps without one are read.
  [[nodiscard]] const std::string& zone() const;
  /// The share of the input read so far, where its length is known. Safe from any thread.
  [[nodiscard]] std::optional<double> progress() const;
  /// What the user should know of the reading so far, such as rows that were left out and why.
  [[nodiscard]] std::vector<Note> notes() const;
  /// The rows and messages skipped because they could not be read. Safe from any thread.
  [[nodiscard]] std::uint64_t bad_rows() const;
  /// Makes a `read` that is waiting on a pipe give up. Safe from any thread.
  void cancel();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast
