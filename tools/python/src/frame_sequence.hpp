#pragma once

#include <map>
#include <span>

#include <durcast/feeds/feed.hpp>
#include <feeds/frame.hpp>

namespace durcast::python {

/// Frames that come one after another with the same columns are parts of one table. Each has a
/// reader of its own, which knows nothing of the rows before.
struct FrameSequence {
  /// Gives the options the roles that the first part's columns were found to have.
  void prepare(const detail::Frame& frame, FeedOptions& reading) const;
  /// Call it once the frame is read. Throws std::runtime_error if it needed the rows before.
  void see(const detail::Frame& frame, const InputInfo& info, const FeedOptions& reading,
           std::span<const std::vector<Event>> events);

  /// As --columns gives them, by the columns' names, each followed by a null character.
  std::map<std::string, std::string> roles;
};

}  // namespace durcast::python
