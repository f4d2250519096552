#include "service/output/file_output.hpp"

#include <filesystem>

#include <fmt/format.h>

#include <feeds/journal.hpp>

#include "service/state/state_files.hpp"

namespace durcast::detail {

FileOutput::FileOutput(OutputMarks::Role role, std::string path,
                       std::unique_ptr<RecordFormat> its_format, const ServiceOptions& options,
                       const OutputMarks* resumed)
    : Output(path == "-" ? "standard output" : path, std::move(its_format)),
      role_(role),
      path_(std::move(path)),
      options_(options) {
  std::error_code ignored;
  if (path_ == "-" || std::filesystem::is_other(path_, ignored)) {
    file_ = std::make_unique<OutputFile>(path_);
    return;
  }
  absolute_path_ = resolved_path(path_);
  rotates_ = rotates(options.outputs);
  if (std::filesystem::exists(path_, ignored))
    file_ = std::make_unique<OutputFile>(path_, OutputFile::Existing::keep);
  const bool marked = resumed != nullptr && resumed->files[role_].path == absolute_path_;
  start_ = plan_start(role_, path_, *format, options, marked ? resumed : nullptr);
  if (marked && start_.kind == FileStart::Kind::from_mark) resumed_ = resumed->files[role_];
}

FileOutput::~FileOutput() {
  try {
    if (opened_) format->finish_file();
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): `close` reports it if called.
  }
}

void FileOutput::open() {
  if (start_.kind == FileStart::Kind::next_part) {
    options_.log(
        fmt::format("{}: what was there is now {}", path_, part_path(path_, finish_part(path_))));
    file_.reset();
  }
  if (!file_) file_ = std::make_unique<OutputFile>(path_, OutputFile::Existing::keep);
  file_->set_preamble(format->header + resumed_.definitions);
  format->file = file_.get();
  if (start_.kind == FileStart::Kind::afresh) {
    file_->cut(0);
  } else {
    cut_broken_end();
  }
  file_->survive_truncation();
  if (is_named_file() && under_state()) part_ = last_part_of(path_) + 1;
  if (start_.kind == FileStart::Kind::adding) options_.log(path_ + ": adding to what is there");
  if (start_.kind == FileStart::Kind::from_mark) {
    period_ = resumed_.period;
    tail_ = role_ == OutputMarks::record ? journal_tail(start_.tail) : FileTail(start_.tail);
    tail_->skip(resumed_.matched);
  } else if (is_named_file()) {
    format->add_behind(path_);
  }
  if (!tail_goes_on()) file_->begin();
  opened_ = true;
}

// A crash can leave half a record, and a power cut a hole with more records after it.
void FileOutput::cut_broken_end() {
  const std::uint64_t broken = file_->length() - start_.kept;
  if (broken == 0) return;
  std::string fate = "dropped";
  if (under_state()) {
    const std::string aside = StateFiles{options_.state_folder}.set_aside();
    OutputFile copy(aside, OutputFile::Existing::keep);
    copy.append_file(path_, start_.kept);
    copy.close();
    fate = "moved to " + aside;
  }
  file_->cut(start_.kept);
  options_.log(
      fmt::format("{}, byte {}: a record is torn or damaged; the {} bytes from there are {}", path_,
                  start_.kept, broken, fate));
}

void FileOutput::write(const RecordBatch& batch) {
  const std::uint64_t length = file_->stored_length();
  Output::write(batch);
  if (tail_) compare_latest_record();
  if (file_->stored_length() != length && !file_->homeless()) stored_ = written_;
  written_ = records_;
}

void FileOutput::flush() {
  file_->flush_unless_packed();
  if (file_->length() == file_->stored_length() && !file_->homeless()) stored_ = written_;
}

void FileOutput::flush_frame() {
  file_->flush();
  flush();
}

void FileOutput::close() {
  file_->begin();
  format->finish_file();
  file_->close();
}

void FileOutput::before_record(Symbol symbol, Time time) {
  if (tail_) compare_latest_record();
  if (tail_goes_on()) {
    gap_before_latest_ = Event::gap(symbol, time, GapCause::disconnect);
    enter_period(time);
  } else if (rotates_) {
    rotate_if_due(time);
  }
}

bool FileOutput::tail_goes_on() {
  if (!tail_) return false;
  // Each part that the tail runs into starts with the preamble, and no record looks like a header.
  const std::string& header = format->header;
  while (!header.empty() && tail_->starts_with(header) && tail_->pass(file_->preamble())) {
  }
  if (!tail_->at_end()) return true;
  tail_.reset();
  file_->begin();
  return false;
}

void FileOutput::compare_latest_record() {
  const std::string record(file_->take());
  if (!tail_ || tail_->pass(record)) return;
  go_on_behind_tail(gap_before_latest_);
  file_->write(record);
}

std::size_t FileOutput::count_stored(std::span<const Event> events) {
  std::size_t count = 0;
  for (; count < events.size() && tail_goes_on(); ++count) {
    const Event& event = events[count];
    if (!tail_ || !tail_->pass(event_key(event))) {
      go_on_behind_tail(Event::gap(event.symbol, event.time, GapCause::disconnect));
      break;
    }
    enter_period(event.time);
  }
  return count;
}

void FileOutput::go_on_behind_tail(const Event& gap) {
  tail_.reset();
  options_.log(path_ +
               " holds records that this run does not make again. They stay, and the new "
               "ones follow behind a gap");
  file_->begin();
  for (const Event& own : format->gaps_at_break(path_, gap)) write_other(own);
  // The tail may have used the series numbers for other series, so they are defined again.
  file_->write(definitions());
  moved_ = true;
}

std::string FileOutput::definitions() const {
  return file_->preamble().substr(format->header.size());
}

void FileOutput::forget_series() {
  Output::forget_series();
  file_->set_preamble(format->header);
}

bool FileOutput::enter_period(Time time) {
  const Duration every = options_.outputs.rotate_every;
  if (every == Duration{}) return false;
  const std::int64_t period = time.time_since_epoch() / every;
  if (period_ == OutputMarks::no_period) period_ = period;
  // A record may be one period late. A much earlier one shows that a previous stamp was false.
  const bool new_period = period > period_ || period < period_ - 1;
  if (new_period) period_ = period;
  return new_period;
}

void FileOutput::rotate_if_due(Time time) {
  const std::uint64_t limit = options_.outputs.rotate_bytes;
  if (!enter_period(time) && (limit == 0 || file_->length() < limit)) return;
  if (!file_->holds_records() || !file_->reopening_fault().empty()) return;
  format->finish_file();
  file_->flush();
  if (file_->homeless()) return;
  if (std::filesystem::exists(path_)) {
    if (under_state()) sync_to_disk(path_);
    part_ = finish_part(path_) + 1;
  }
  file_->reopen();
  moved_ = true;
}

void FileOutput::reopen() {
  if (!is_named_file() || !format->can_continue_a_file) return;
  try {
    if (!file_->reopen()) return;
  } catch (const std::runtime_error&) {
    if (file_->reopening_fault().empty()) throw;
    return;
  }
  tail_.reset();
  moved_ = true;
}

bool FileOutput::has_moved() {
  if (fault_ != file_->reopening_fault() && !failure()) {
    fault_ = file_->reopening_fault();
    change_status([this](OutputStatus& status) {
      const char* const meanwhile = file_->homeless()
                                        ? "; its records are held until its folder is back"
                                        : "; it goes on in the old file until the next SIGHUP";
      status.fault = fault_.empty() ? "" : fault_ + meanwhile;
    });
  }
  const bool truncated = std::exchange(truncations_, file_->truncations()) != file_->truncations();
  if (truncated) options_.log(name() + " was emptied or deleted, and starts again");
  return std::exchange(moved_, false) || truncated;
}

void FileOutput::mark(OutputMarks& marks) {
  flush_frame();
  format->mark(marks);
  if (role_ == OutputMarks::forecasts) marks.layout = layout_of(options_);
  if (!is_named_file()) return;
  if (file_->homeless()) marks.fault = file_->reopening_fault();
  OutputMarks::File& mark = marks.files[role_];
  if (tail_goes_on() && tail_) {
    mark = resumed_;
    mark.matched = tail_->position();
  } else {
    mark = mark_of(path_, file_->length());
    mark.path = absolute_path_;
    mark.part = part_;
  }
  mark.period = period_;
  mark.definitions = definitions();
}

}  // namespace durcast::detail
