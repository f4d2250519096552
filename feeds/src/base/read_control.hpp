#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <string>
#include <vector>

#include <durcast/feeds/feed.hpp>

namespace durcast::detail {

/// Thrown through the readers when a wait is cancelled, so that half a line is never parsed.
struct ReadCancelled {};

/// Shared by a feed's readers and the threads that watch them.
class ReadControl {
 public:
  FeedOptions options;
  std::atomic<std::uint64_t> bytes_read{0};
  std::atomic<std::uint64_t> bytes_total{0};

  std::atomic<bool> cancelled{false};
  std::atomic<std::uint64_t> bad_rows{0};

  /// Sets the options and returns this object, for use in a reader's constructor arguments.
  ReadControl& with(const FeedOptions& given) {
    options = given;
    return *this;
  }
  /// Adds a note for the user, unless it is there already.
  void note(std::string text, Note::Severity severity = Note::Severity::note);
  /// A note that casts doubt on the results.
  void warn(const std::string& text) { note(text, Note::Severity::warning); }
  /// Records a trade's venue, and warns the first time that any symbol has traded on two venues.
  /// Returns whether that has happened.
  bool observe_venue(Symbol symbol, std::string_view venue);
  /// Counts a row that gave no event, and keeps the first one's place.
  void leave_out(std::string_view reason, std::string_view place = {});
  void skip_bad_row(std::string_view error);
  /// The notes and, unless `with_omissions` is false, one for each reason for which rows were left
  /// out.
  [[nodiscard]] std::vector<Note> notes(bool with_omissions = true) const;
  /// Forgets the counts, before the input is read again.
  void reset();

 private:
  struct Omission {
    std::string reason;
    std::string first;
    std::uint64_t count = 0;
  };

  mutable std::mutex mutex_;
  std::vector<Note> notes_;
  std::vector<Omission> omissions_;
  /// By symbol index: the venue of its first trade.
  std::vector<std::string> venues_;
  bool pools_venues_ = false;
};

}  // namespace durcast::detail
