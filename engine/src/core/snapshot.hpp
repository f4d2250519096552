#pragma once

#include <string>
#include <vector>

#include "core/engine_state.hpp"

namespace durcast::detail {

/// An engine's running state at one moment, apart from its counts.
struct EngineImage {
  std::string waiting;
  /// In order of appearance.
  std::vector<std::string> symbols;
};

/// Takes an image a little at a time while the engine goes on: each symbol is saved before its
/// next event, or at leisure if that is sooner.
class ImageTaker {
 public:
  explicit ImageTaker(Engine& engine);

  void save_before(std::span<const Event> events);
  /// True once all are saved.
  bool save_some(std::size_t count);
  EngineImage finish();

 private:
  void save(std::size_t place);

  EngineState* engine_;
  EngineImage image_;
  /// By symbol index: one more than its place in the image, or 0 if it needs no saving.
  std::vector<std::size_t> places_;
  std::size_t next_ = 0;
};

/// Loads into a new engine whatever its models have in common with the image's. Open spells go on
/// only in the same market. Throws std::runtime_error if the image is damaged.
void restore(Engine& engine, const EngineImage& image, bool same_market);

}  // namespace durcast::detail
