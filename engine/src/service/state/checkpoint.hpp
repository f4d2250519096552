#pragma once

#include <durcast/engine/engine.hpp>
#include <feeds/source.hpp>

#include "service/output/output_marks.hpp"

namespace durcast::detail {

/// A NATS worker's hold on one group of symbols.
struct GroupLease {
  /// Names the state from its cold start on, through every worker that has had it; 0 is none.
  std::uint64_t lineage = 0;
  /// Rises each time that it changes hands.
  std::uint64_t generation = 0;

  void transfer(auto& archive) { archive(lineage, generation); }
};

/// All that a run needs to go on from one moment.
struct Checkpoint {
  /// The number of the first journal file with events after this checkpoint.
  std::uint64_t journal = 0;
  /// The inputs had ended, and the closing records are written.
  bool finished = false;
  /// It is of format 1, under which a cold `adaptive` was another model.
  bool first_release = false;
  /// Its journals end in a seal when another follows, as they do from format 3 on.
  bool seals_journals = true;
  InputInfo contents;
  EngineOptions options;
  /// The text of a model file.
  std::shared_ptr<const std::string> models;
  /// The same with the entries that only earlier runs had; null if there are none.
  std::shared_ptr<const std::string> all_models;
  Positions positions;
  /// Each choice of symbols and last date under which files have been read.
  std::vector<Selection> selections = std::vector<Selection>(1);
  /// No event so far was stamped later than this.
  Time latest = Time::max();
  /// By group; empty unless the symbols can move between workers.
  std::vector<GroupLease> leases;
  OutputMarks outputs;
  /// The undelivered records that a checkpoint of format 2 counted but did not hold.
  std::uint64_t lost_records = 0;
  EngineSnapshot engine;

  /// Both throw std::runtime_error. Saving leaves the old file in place until the new one is whole.
  static Checkpoint parse(const std::string& name, std::string_view bytes);
  void save(const std::string& path);
};

}  // namespace durcast::detail
