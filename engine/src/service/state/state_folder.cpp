#include "service/state/state_folder.hpp"

#include <cstdio>
#include <thread>

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <feeds/journal.hpp>

namespace durcast::detail {

namespace fs = std::filesystem;

StateFolder::StateFolder(fs::path path) : path_(std::move(path)) {
  std::error_code ignored;
  fs::create_directories(path_, ignored);
  lock_ = ::open((path_ / "lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
  if (lock_ < 0) {
    throw std::system_error(errno, std::generic_category(),
                            "cannot keep state in " + path_.string());
  }
  // A process that has just been killed takes a moment to let go.
  for (int tries = 0; ::flock(lock_, LOCK_EX | LOCK_NB) != 0; ++tries) {
    if (tries == 40) {
      ::close(lock_);
      throw std::runtime_error(path_.string() + ": another durcast is using this state");
    }
    std::this_thread::sleep_for(std::chrono::milliseconds{50});
  }
  for (const fs::path& file : fs::directory_iterator(path_)) {
    if (file.filename().string().starts_with("checkpoint") &&
        file.extension().string().starts_with(".tmp"))
      fs::remove(file, ignored);
  }
}

StateFolder::~StateFolder() {
  if (writing_.valid()) writing_.wait();
  ::close(lock_);
}

std::string StateFolder::journal_path(std::uint64_t number) const {
  return path_ / fmt::format("journal-{}", number);
}

std::optional<Checkpoint> StateFolder::load(const Log& log) const {
  const std::string path = checkpoint_path();
  if (!fs::exists(path)) return {};
  try {
    return Checkpoint::parse(path, read_file(path));
  } catch (const std::runtime_error& damage) {
    try {
      Checkpoint previous = Checkpoint::parse(previous_path(), read_file(previous_path()));
      log(fmt::format("{}; going on from the one before", damage.what()));
      return previous;
    } catch (const std::runtime_error&) {
      throw std::runtime_error(
          fmt::format("{}. Move the folder away to start afresh; the outputs are then added to",
                      damage.what()));
    }
  }
}

void StateFolder::replay(std::uint64_t first_journal,
                         const std::function<void(const EventBatch&)>& visit, const Log& log) {
  if (!fs::exists(journal_path(first_journal))) {
    throw std::runtime_error(journal_path(first_journal) +
                             ", which follows the checkpoint, is missing");
  }

  for (next_journal_ = first_journal; fs::exists(journal_path(next_journal_)); ++next_journal_) {
    const JournalEnd end = read_journal(journal_path(next_journal_), visit);
    if (!end.torn.empty()) log(end.torn);
  }
}

void StateFolder::begin(Checkpoint checkpoint, Engine& engine, RecordWriter& writer,
                        bool new_engine) {
  if (new_engine) latest_journal_ = 0;
  taking_ = std::move(checkpoint);
  taking_.journal = next_journal_++;
  engine.begin_snapshot();
  saving_ = &engine;
  const auto marks = std::make_shared<std::promise<OutputMarks>>();
  marks_ = marks->get_future();
  writer.then([marks, path = journal_path(taking_.journal)](Outputs& outputs) {
    OutputMarks reached = outputs.mark();
    outputs.start_recovery_journal(path);
    marks->set_value(std::move(reached));
  });
}

bool StateFolder::advance(bool all) {
  if (saving_ == nullptr) return false;
  std::optional<EngineSnapshot> snapshot = saving_->continue_snapshot(all ? SIZE_MAX : 4);
  if (!snapshot) return true;
  taking_.engine = std::move(*snapshot);
  saving_ = nullptr;
  writing_ =
      worker_.run([this, checkpoint = std::move(taking_), marks = std::move(marks_)]() mutable {
        Checkpoint whole = std::move(checkpoint);
        try {
          whole.outputs = marks.get();
        } catch (const std::future_error&) {
          return;  // The record writer has failed, and reports that itself.
        }
        commit(whole);
      });
  return false;
}

// The files must be on the disk as far as the checkpoint says before it takes the old one's place.
void StateFolder::commit(Checkpoint& checkpoint) {
  for (const OutputMarks::File& file : checkpoint.outputs.files) {
    if (!file.path.empty() && fs::exists(file.path)) sync_to_disk(file.path);
  }
  // Each step leaves two whole files, so a kill and then damage to either loses nothing.
  checkpoint.save(previous_path());
  const bool twice =
      latest_journal_ == 0 || ::renameat2(AT_FDCWD, previous_path().c_str(), AT_FDCWD,
                                          checkpoint_path().c_str(), RENAME_EXCHANGE) != 0;
  if (twice) checkpoint.save(checkpoint_path());
  const std::uint64_t oldest_journal = twice ? checkpoint.journal : latest_journal_;
  latest_journal_ = checkpoint.journal;
  sync_to_disk(path_);
  for (const fs::path& file : fs::directory_iterator(path_)) {
    const std::string name = file.filename();
    const auto number = name.starts_with("journal-") ? std::strtoull(&name[8], nullptr, 10) : 0;
    if (number > 0 && number < oldest_journal && file == journal_path(number)) fs::remove(file);
  }
}

bool StateFolder::busy() {
  if (is_ready(writing_)) writing_.get();
  return saving_ != nullptr || writing_.valid();
}

void StateFolder::wait_until_written() {
  advance(true);
  if (writing_.valid()) writing_.get();
}

}  // namespace durcast::detail
