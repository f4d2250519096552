#pragma once

#include <memory>
#include <vector>

#include <durcast/engine/thinning.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {

/// Thins the events of a window before the open, for each stream's mean duration in it (Feng, Jiang
/// and Song 2004, §3).
class OpeningWindow {
 public:
  /// Throws std::invalid_argument.
  OpeningWindow(const Market& market, bool keep_bad_prints);
  ~OpeningWindow();

  /// Call it before the symbol's first event.
  void add(Symbol symbol, std::vector<Stream> streams);
  void push(const Event& event);
  /// In seconds, for the stream at this place. It is 0 unless a window in the twelve hours before
  /// this time had a spell.
  [[nodiscard]] double mean(Symbol symbol, std::size_t place, Time time) const;

  void save(Symbol symbol, StateArchive& archive);
  /// Streams that the saved state lacks start afresh.
  void load(Symbol symbol, StateArchive& archive);

 private:
  static constexpr std::string_view checks_key = "checks";

  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace durcast::detail
