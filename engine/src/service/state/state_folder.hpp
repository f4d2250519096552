#pragma once

#include <filesystem>
#include <future>

#include <feeds/file_lock.hpp>

#include "service/background_thread.hpp"
#include "service/output/record_writer.hpp"
#include "service/state/checkpoint.hpp"
#include "service/state/state_files.hpp"

namespace durcast::detail {

using Log = std::function<void(std::string_view)>;

/// A folder with the latest two checkpoints, and journals of the events since. One process at a
/// time holds the folder. Failures throw std::runtime_error.
///
/// The two checkpoint files are independent, so either can stand in for the other. Each checkpoint
/// is appended to the older file, with only the symbols that have changed since that was written.
class StateFolder {
 public:
  /// Locks the folder if it holds any state, and changes nothing until `claim`.
  explicit StateFolder(std::filesystem::path path);
  StateFolder(const StateFolder&) = delete;
  StateFolder& operator=(const StateFolder&) = delete;
  ~StateFolder();

  [[nodiscard]] std::string checkpoint_path() const { return files_.checkpoint(); }
  /// The latest checkpoint or, if that is damaged or missing, the one before.
  [[nodiscard]] std::optional<Checkpoint> load(const Log& log);
  /// Makes the folder ready to be written.
  void claim();
  /// Visits each batch of the journals that follow the checkpoint. At a hole in the journals it
  /// stops, logs the cause and returns false.
  bool replay(const Checkpoint& checkpoint, const std::function<void(const EventBatch&)>& visit,
              const Log& log);

  /// Starts a checkpoint of this moment, adding the engine's state and the outputs' marks.
  /// `new_engine` means that the engine has been replaced since the last checkpoint.
  void begin(Checkpoint checkpoint, Engine& engine, RecordWriter& writer, bool new_engine);
  /// Saves a few more symbols, or all, and has the checkpoint written on another thread once it is
  /// whole. False when nothing is left to save.
  bool advance(bool all = false);
  /// Whether a checkpoint is still being taken or written. A failure to write is thrown from here,
  /// once.
  bool busy();
  /// Finishes any checkpoint in progress, and waits until it is on the disk.
  void wait_until_written();

 private:
  /// What is known of one checkpoint's file.
  struct Stored {
    /// As in Checkpoint; 0 if the file must be written anew.
    std::uint64_t first_length = 0;
    std::uint64_t length = 0;
    /// In snapshot order: whether the file holds each symbol's present state.
    std::vector<bool> current;
  };

  /// The symbols that the next checkpoint must save. Also sets `adding_`.
  std::vector<bool> symbols_to_save(const std::vector<bool>& changed);
  void store(Checkpoint& checkpoint, Stored& stored, const std::string& path) const;
  [[nodiscard]] bool has_checkpoint() const;
  void commit(Checkpoint& checkpoint);

  StateFiles files_;
  std::optional<FileLock> lock_;
  std::uint64_t next_journal_ = 1;
  /// The number of the journal that follows the latest checkpoint; 0 if a restart could not fall
  /// back on that checkpoint.
  std::uint64_t latest_journal_ = 0;
  Stored latest_;
  Stored previous_;
  /// The outputs that the latest checkpoint knows.
  std::vector<std::string> outputs_;
  /// The checkpoint in progress is added to a file.
  bool adding_ = false;
  Checkpoint taking_;
  /// The engine whose snapshot is being taken, if one is.
  Engine* saving_ = nullptr;
  std::future<OutputMarks> marks_;
  std::future<void> writing_;
  BackgroundThread worker_;
};

}  // namespace durcast::detail
