#include "service/state/state_folder.hpp"

#include <cstdio>

#include <fcntl.h>
#include <fmt/format.h>

#include <feeds/journal.hpp>

namespace durcast::detail {

namespace fs = std::filesystem;

namespace {

std::vector<std::string> outputs_in(const OutputMarks& marks) {
  std::vector<std::string> names = {marks.layout};
  for (const OutputMarks::File& file : marks.files) names.push_back(file.path);
  return names;
}

}  // namespace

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

std::optional<Checkpoint> StateFolder::load(const Log& log) {
  if (!has_checkpoint()) return {};
  // A kill may have cut short a section that was being appended to the previous checkpoint.
  const auto read = [this](const std::string& path) {
    return Checkpoint::parse(path, read_file(path), path == files_.previous_checkpoint());
  };
  const auto stored_as = [](const Checkpoint& found) {
    return found.format == Checkpoint::latest_format ? Stored{found.first_length, found.length}
                                                     : Stored{};
  };
  // Only hashes of the previous checkpoint are kept, so that both are never in memory at once.
  const std::hash<std::string> hash;
  std::vector<std::size_t> previous_symbols;
  std::size_t previous_models = 0;
  const auto models_of = [&hash](const Checkpoint& found) {
    return hash(*found.models.own) + (found.models.all ? hash(*found.models.all) : 0);
  };
  try {
    const Checkpoint previous = read(files_.previous_checkpoint());
    std::ranges::transform(previous.engine.symbols, back_inserter(previous_symbols), hash);
    previous_models = models_of(previous);
    previous_ = stored_as(previous);
  } catch (const std::runtime_error&) {  // NOLINT(bugprone-empty-catch): it is then written anew.
  }
  try {
    Checkpoint latest = read(files_.checkpoint());
    const std::vector<std::string>& symbols = latest.engine.symbols;
    latest_ = stored_as(latest);
    latest_.current.assign(symbols.size(), true);
    if (previous_models != models_of(latest)) previous_ = {};
    for (std::size_t i = 0; i < std::min(symbols.size(), previous_symbols.size()); ++i)
      previous_.current.push_back(hash(symbols[i]) == previous_symbols[i]);
    latest_journal_ = latest_.length > 0 ? latest.journal : 0;
    outputs_ = outputs_in(latest.outputs);
    return latest;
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
                         const std::function<void(const EventBatch&)>& visit, const Log& log) {
  std::string hole;
  JournalEnd end;
  std::uint64_t number = checkpoint.journal;
  for (bool goes_on = true; goes_on; ++number) {
    const std::string path = files_.journal(number);
    if (!fs::exists(path)) {
      if (number == checkpoint.journal) hole = path + " is missing";
      break;
    }
    end = read_journal(path, 0, visit);
    if (!end.torn.empty()) log(end.torn);
    hole = end.whole.damage;
    // From format 3 on, a journal ends in a seal when another follows.
    goes_on = hole.empty() && (end.sealed || checkpoint.format < 3);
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
  // Sealing the last journal links it to the next, so that this checkpoint remains a valid
  // fallback.
  if (!hole.empty() || !end.torn.empty() || number != next_journal_) {
    latest_journal_ = 0;
  } else if (!end.sealed && latest_journal_ != 0) {
    OutputFile last(files_.journal(number - 1), OutputFile::Existing::keep);
    JournalWriter(checkpoint.contents).seal(last);
    last.close();
  }
  return hole.empty();
}

// A file is rewritten once it has doubled, which keeps the cost of rewrites proportional to the
// changes.
std::vector<bool> StateFolder::symbols_to_save(const std::vector<bool>& changed) {
  std::vector<bool> wanted(changed.size());
  adding_ = previous_.length < 2 * previous_.first_length;
  for (const auto& [stored, path] :
       {std::pair{&latest_, files_.checkpoint()}, {&previous_, files_.previous_checkpoint()}}) {
    stored->current.resize(changed.size());
    for (std::size_t i = 0; i < changed.size(); ++i) {
      if (changed[i]) stored->current[i] = false;
      if (!stored->current[i]) wanted[i] = true;
    }
    std::error_code ignored;
    adding_ = adding_ && stored->length > 0 && fs::file_size(path, ignored) == stored->length;
  }
  adding_ = adding_ && 2 * std::ranges::count(wanted, true) <= std::ssize(wanted);
  return adding_ ? wanted : std::vector(changed.size(), true);
}

void StateFolder::begin(Checkpoint checkpoint, Engine& engine, RecordWriter& writer,
                        bool new_engine) {
  if (new_engine) {
    latest_journal_ = 0;
    latest_ = previous_ = {};
  }
  taking_ = std::move(checkpoint);
  taking_.journal = next_journal_++;
  EngineWiring::begin_snapshot(engine, symbols_to_save(EngineWiring::take_changes(engine)));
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

void StateFolder::store(Checkpoint& checkpoint, Stored& stored, const std::string& path) const {
  Stored now = std::exchange(stored, {});
  if (adding_) {
    now.length += checkpoint.append(path);
  } else {
    now.first_length = now.length = checkpoint.save(path);
  }
  now.current.assign(checkpoint.engine.symbols.size(), true);
  stored = std::move(now);
}

// The outputs must be on disk up to their marks before the checkpoint replaces the old one.
void StateFolder::commit(Checkpoint& checkpoint) {
  if (!checkpoint.outputs.fault.empty()) throw std::runtime_error(checkpoint.outputs.fault);
  for (const OutputMarks::File& file : checkpoint.outputs.files) {
    if (!file.path.empty() && fs::exists(file.path)) sync_to_disk(file.path);
  }
  // Each step leaves two complete files, so a kill followed by damage to either loses nothing. If
  // the latest checkpoint and its journals would not reproduce the records, the new one goes to
  // both files.
  store(checkpoint, previous_, files_.previous_checkpoint());
  const bool twice = latest_journal_ == 0 || outputs_ != outputs_in(checkpoint.outputs) ||
                     ::renameat2(AT_FDCWD, files_.previous_checkpoint().c_str(), AT_FDCWD,
                                 files_.checkpoint().c_str(), RENAME_EXCHANGE) != 0;
  twice ? store(checkpoint, latest_, files_.checkpoint()) : std::swap(latest_, previous_);
  outputs_ = outputs_in(checkpoint.outputs);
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
