#pragma once

#include <feeds/source.hpp>

#include "service/output/output.hpp"

namespace durcast::detail {

/// All that a run needs to go on from one moment.
struct Checkpoint {
  /// The number of the first journal file with events after this checkpoint.
  std::uint64_t journal = 0;
  /// The inputs had ended, and the closing records are written.
  bool finished = false;
  /// It is of format 1, under which a cold `adaptive` was another model.
  bool first_release = false;
  InputInfo contents;
  EngineOptions options;
  /// The text of a model file.
  std::shared_ptr<const std::string> models;
  Positions positions;
  OutputMarks outputs;
  EngineSnapshot engine;

  /// Both throw std::runtime_error. Saving leaves the old file in place until the new one is whole.
  static Checkpoint parse(const std::string& name, std::string_view bytes);
  void save(const std::string& path);
};

}  // namespace durcast::detail
