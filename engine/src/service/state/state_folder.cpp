#include "service/state/state_folder.hpp"

#include <cstdio>

#include <fcntl.h>
#include <fmt/format.h>

#include <feeds/journal.hpp>

namespace durcast::detail {

namespace fs = std::filesystem;

StateFolder::StateFolder(fs::path path) : files_{std::move(path)} {
  std::error_code ignored;
  if (has_checkpoint() || fs::exists(files_.lock(), ignored))
    lock_.emplace(files_.lock(), FileLock::Missing::create);
}

StateFolder::~StateFolder() {
  if (writing_.valid()) writing_.wait();
}

bool StateFolder::has_checkpoint() const {
  std::error_code ignored;
  return fs::exists(files_.checkpoint(), ignored) ||
         fs::exists(files_.previous_checkpoint(), ignored);
}

std::optional<Checkpoint> StateFolder::load(const Log& log) const {
  if (!has_checkpoint()) return {};
  const auto read = [](const std::string& path) {
    return Checkpoint::parse(path, read_file(path));
  };
  try {
    return read(files_.checkpoint());
  } catch (const std::runtime_error& fault) {
    try {
      Checkpoint previous = read(files_.previous_checkpoint());
      log(fmt::format("{}; going on from the one before", fault.what()));
      return previous;
    } catch (const std::runtime_error& second_fault) {
      throw std::runtime_error(
          fmt::format("{}; {}. Move the folder away to start afresh; the outputs are then added to",
                      fault.what(), second_fault.what()));
    }
  }
}

void StateFolder::claim() {
  std::error_code error;
  if (!lock_) {
    fs::create_directories(files_.folder, error);
    if (error) throw std::system_error(error, "cannot keep state in " + files_.folder.string());
    lock_.emplace(files_.lock(), FileLock::Missing::create);
    if (has_checkpoint()) {
      throw std::runtime_error(files_.folder.string() +
                               ": another durcast has just begun this state; start again");
    }
  }
  // A journal that some other run left must never seem to follow one of this run's.
  for (const fs::path& file : fs::directory_iterator(files_.folder)) {
    next_journal_ = std::max(next_journal_, files_.journal_number(file) + 1);
    if (files_.is_unfinished(file)) fs::remove(file, error);
  }
}

bool StateFolder::replay(const Checkpoint& checkpoint,
                         const std::function<void(const EventBatch&)>& visit,
                         const Log& log) const {
  std::string hole;
  std::uint64_t number = checkpoint.journal;
  for (bool goes_on = true; goes_on; ++number) {
    const std::string path = files_.journal(number);
    if (!fs::exists(path)) {
      if (number == checkpoint.journal) hole = path + " is missing";
      break;
    }
    const JournalEnd end = read_journal(path, 0, visit);
    if (!end.torn.empty()) log(end.torn);
    hole = end.whole.damage;
    goes_on = hole.empty() && (end.sealed || !checkpoint.seals_journals);
  }
  for (const fs::path& file : fs::directory_iterator(files_.folder)) {
    if (!hole.empty() || files_.journal_number(file) < number) continue;
    read_journal(file, 0, [&](const EventBatch& batch) {
      if (hole.empty() && !batch.events.empty())
        hole = file.string() + " does not follow on from the journal before it";
    });
  }
  if (!hole.empty()) {
    log(hole +
        "; the state goes on from the events before that, and has lost those after it "
        "unless the input has them again");
  }
  return hole.empty();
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
  writer.then([marks, path = files_.journal(taking_.journal)](Outputs& outputs) {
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
  if (!checkpoint.outputs.fault.empty()) throw std::runtime_error(checkpoint.outputs.fault);
  for (const OutputMarks::File& file : checkpoint.outputs.files) {
    if (!file.path.empty() && fs::exists(file.path)) sync_to_disk(file.path);
  }
  // Each step leaves two whole files, so a kill and then damage to either loses nothing.
  checkpoint.save(files_.previous_checkpoint());
  const bool twice =
      latest_journal_ == 0 || ::renameat2(AT_FDCWD, files_.previous_checkpoint().c_str(), AT_FDCWD,
                                          files_.checkpoint().c_str(), RENAME_EXCHANGE) != 0;
  if (twice) checkpoint.save(files_.checkpoint());
  const std::uint64_t oldest_journal = twice ? checkpoint.journal : latest_journal_;
  latest_journal_ = checkpoint.journal;
  sync_to_disk(files_.folder);
  for (const fs::path& file : fs::directory_iterator(files_.folder)) {
    const std::uint64_t number = files_.journal_number(file);
    if (number > 0 && number < oldest_journal) fs::remove(file);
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
