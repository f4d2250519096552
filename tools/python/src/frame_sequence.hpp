#pragma once

#include <map>
#include <span>

#include <durcast/feeds/feed.hpp>
#include <feeds/frame.hpp>

namespace durcast::python {

/// Frames that come one after another with the same columns are parts of one table. Each has a
/// reader of its own, which knows nothing of the rows before.
struct FrameSequence {
  /// Sets `reading.columns` to the roles that were detected in the first frame with these columns.
  void prepare(const detail::Frame& frame, FeedOptions& reading) const;
  /// Call this once the frame is read. Throws std::runtime_error if its rows depend on an earlier
  /// frame's.
  void observe(const detail::Frame& frame, const InputInfo& info, const FeedOptions& reading,
               std::span<const std::vector<Event>> events);

  /// Maps a frame's column names, each followed by a null character, to their roles as a --columns
  /// value.
  std::map<std::string, std::string> roles;
};

}  // namespace durcast::python
