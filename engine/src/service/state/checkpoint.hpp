#pragma once

#include <durcast/engine/engine.hpp>
#include <feeds/source.hpp>
#include <models/state_archive.hpp>

#include "service/output/output_marks.hpp"

namespace durcast::detail {

/// A NATS worker's hold on one group of symbols.
struct GroupLease {
  /// Identifies the group's state from its cold start on, across every worker that held it; 0 is
  /// none.
  std::uint64_t lineage = 0;
  /// Rises each time that the group moves to another worker.
  std::uint64_t generation = 0;

  void transfer(auto& archive) { archive(lineage, generation); }
};

/// Saves or loads the positions. The stored length is `counted_as` times their number.
void transfer_positions(StateArchive& archive, Positions& positions, std::uint64_t counted_as);

/// The text of a model file.
using ModelText = std::shared_ptr<const std::string>;

struct StoredModels {
  /// The running engine's models.
  ModelText own;
  /// `own` plus the entries that only earlier runs had; null if there are no such entries.
  ModelText all;
};

/// What a run keeps up to date beside its engine and its outputs.
struct RunState {
  /// The inputs have ended, and the closing records are written.
  bool finished = false;
  InputInfo contents;
  StoredModels models;
  Positions positions;
  /// Each choice of symbols and dates under which files have been read.
  std::vector<Selection> selections;
  /// No event so far was stamped later than this.
  Time latest = Time::min();
  /// By group; empty unless the symbols can move between workers.
  std::vector<GroupLease> leases;
};

/// All that a run needs to go on from one moment.
struct Checkpoint : RunState {
  static constexpr std::uint32_t latest_format = 4;

  EngineOptions options;
  /// The number of the first journal file with events after this checkpoint.
  std::uint64_t journal = 0;
  OutputMarks outputs;
  /// The undelivered records that a checkpoint of format 2 counted but did not hold.
  std::uint64_t lost_records = 0;
  EngineSnapshot engine;

  /// These three describe the file that the checkpoint was read from. Only a file in the latest
  /// format can be appended to.
  std::uint32_t format = latest_format;
  /// The length in bytes of the first section, and of all the complete sections.
  std::uint64_t first_length = 0;
  std::uint64_t length = 0;

  // These three functions throw std::runtime_error.
  /// With `may_be_torn`, a broken last section is ignored.
  static Checkpoint parse(const std::string& name, std::string_view bytes,
                          bool may_be_torn = false);
  /// Leaves the old file in place until the new one is complete. Returns the bytes written.
  std::uint64_t save(const std::string& path);
  /// Appends a section to a file that has the same models. A symbol whose state is an empty string
  /// keeps the state that the file has.
  std::uint64_t append(const std::string& path);
};

}  // namespace durcast::detail
