#pragma once

#include <filesystem>
#include <future>

#include "service/background_thread.hpp"
#include "service/output/sink.hpp"
#include "service/state/checkpoint.hpp"

namespace durcast::detail {

/// A folder with the latest checkpoint, and journals of the events since. One process at a time
/// holds it. Failures throw std::runtime_error.
class StateFolder {
 public:
  explicit StateFolder(std::filesystem::path path);
  StateFolder(const StateFolder&) = delete;
  StateFolder& operator=(const StateFolder&) = delete;
  ~StateFolder();

  [[nodiscard]] std::string checkpoint_path() const { return path_ / "checkpoint"; }
  [[nodiscard]] std::optional<Checkpoint> load() const;
  /// Visits each block of the journals from this number on.
  void replay(std::uint64_t first_journal,
              const std::function<void(const BlockLabel&, std::span<const Event>)>& visit,
              const std::function<void(std::string_view)>& log);

  /// Starts a checkpoint of this moment, to which it adds the engine and the outputs.
  void begin(Checkpoint checkpoint, Engine& engine, Sink& sink);
  /// The engine must not get events without this while a checkpoint is being taken.
  void save_before(std::span<const Event> events) {
    if (taker_) taker_->save_before(events);
  }
  /// Takes some more of it, or all, and has it written on another thread once it is whole. False
  /// when nothing is left to take.
  bool advance(bool all = false);
  /// Whether one is still being taken or written. A failure to write is thrown from here, once.
  bool busy();
  /// Waits until it is on the disk.
  void settle();

 private:
  [[nodiscard]] std::string journal_path(std::uint64_t number) const;
  void commit(Checkpoint& checkpoint) const;

  std::filesystem::path path_;
  int lock_ = -1;
  std::uint64_t next_journal_ = 1;
  Checkpoint taking_;
  std::optional<ImageTaker> taker_;
  std::future<OutputMarks> marks_;
  std::future<void> writing_;
  BackgroundThread worker_;
};

}  // namespace durcast::detail
