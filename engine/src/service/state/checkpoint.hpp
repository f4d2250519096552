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

  /// Its file is in the latest format, and so can be added to. Both are as it was read.
  bool is_latest_format = true;
  /// The bytes of its file's first section, and of all the whole ones.
  std::uint64_t first_length = 0;
  std::uint64_t length = 0;

  // These throw std::runtime_error.
  /// With `may_be_torn`, a file that ends in a broken section gives the moment before that.
  static Checkpoint parse(const std::string& name, std::string_view bytes,
                          bool may_be_torn = false);
  /// Leaves the old file in place until the new one is whole. It returns the bytes written.
  std::uint64_t save(const std::string& path);
  /// Adds a section to a file with the same models. Its symbols that are empty strings stay as the
  /// file has them.
  std::uint64_t append(const std::string& path);
};

}  // namespace durcast::detail
