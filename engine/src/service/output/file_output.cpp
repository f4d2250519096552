#include "service/output/file_output.hpp"

#include <filesystem>

#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

namespace fs = std::filesystem;

std::uint64_t length_on_disk(const std::string& path) {
  std::error_code error;
  const auto length = fs::file_size(path, error);
  return error ? 0 : length;
}

std::uint32_t checksum_before(const std::string& path, std::uint64_t length) {
  const std::uint64_t count = std::min<std::uint64_t>(length, 256);
  return checksum(bytes_at(path, length - count, count));
}

std::uint32_t checksum_of_start(const std::string& path, std::uint64_t length) {
  return checksum(bytes_at(path, 0, std::min<std::uint64_t>(length, 1024)));
}

bool reaches_mark(const std::string& path, const OutputMarks::File& mark) {
  return length_on_disk(path) >= mark.length && checksum_before(path, mark.length) == mark.checksum;
}

}  // namespace

FileOutput::FileOutput(OutputMarks::Role role, std::string path, std::unique_ptr<Encoder> encoder,
                       const ServiceOptions& options, const OutputMarks* resumed)
    : Output(path == "-" ? "standard output" : path, std::move(encoder)),
      role_(role),
      path_(std::move(path)),
      log_(options.log),
      under_state_(!options.state_folder.empty()),
      rotate_every_(options.outputs.rotate_every),
      rotate_bytes_(options.outputs.rotate_bytes) {
  std::error_code ignored;
  if (path_ == "-" || fs::is_other(path_, ignored)) {
    file_ = std::make_unique<OutputFile>(path_);
    file_->survive_truncation();
  } else {
    absolute_path_ = fs::weakly_canonical(fs::absolute(path_));
    open_named_file(resumed);
    const bool rotates = rotate_every_ > Duration{} || rotate_bytes_ > 0;
    part_ = rotates ? std::max(part_, last_part_of(path_) + 1) : 0;
  }
  file_->set_header(this->encoder().header());
  this->encoder().write_to(*file_);
}

FileOutput::~FileOutput() {
  try {
    encoder().finish_file();
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): `close` reports it if called.
  }
}

void FileOutput::close() {
  encoder().finish_file();
  file_->close();
}

void FileOutput::open_named_file(const OutputMarks* resumed) {
  const bool marked = resumed != nullptr && resumed->files[role_].path == absolute_path_;
  const OutputMarks::File mark = marked ? resumed->files[role_] : OutputMarks::File{};
  undo_rotation(mark);
  part_ = mark.part;
  std::optional<std::uint64_t> kept = 0;
  if (length_on_disk(path_) > 0 && marked && reaches_mark(path_, mark)) {
    encoder().resume(*resumed, path_);
    period_ = mark.period;
    file_ = std::make_unique<OutputFile>(path_, mark.length);
    return;
  }
  if (length_on_disk(path_) > 0 && (under_state_ || role_ == OutputMarks::record)) {
    const bool was_cut = marked && (mark.start_checksum == 0 ||
                                    mark.start_checksum == checksum_of_start(path_, mark.length));
    kept = was_cut ? std::nullopt : encoder().adopt(path_);
    if (kept) log_(path_ + ": adding to what is there");
  }
  if (!kept && marked)
    throw std::runtime_error(
        path_ + " is not as it was at the last checkpoint; move it away or name another file");
  if (!kept)
    throw std::invalid_argument(
        path_ +
        " holds other data, and under --state no file is emptied; move it away or name another");
  file_ = std::make_unique<OutputFile>(path_, *kept);
  truncate();
}

// The records in the parts that were begun after the checkpoint are about to be made again.
void FileOutput::undo_rotation(const OutputMarks::File& mark) const {
  const std::string marked = FilePart{path_, mark.part}.path();
  if (mark.part == 0 || !fs::exists(marked) || !reaches_mark(marked, mark)) return;
  for (std::uint64_t part = last_part_of(path_); part > mark.part; --part)
    fs::remove(FilePart{path_, part}.path());
  fs::rename(marked, path_);
}

void FileOutput::rotate_if_due(Time time) {
  const std::int64_t period =
      rotate_every_ > Duration{} ? time.time_since_epoch() / rotate_every_ : 0;
  if (period_ == OutputMarks::no_period) period_ = period;
  // Some records are a little late. One that is much earlier shows that a later one's stamp was
  // false.
  const bool new_period = period > period_ || period < period_ - 1;
  if (!new_period && (rotate_bytes_ == 0 || file_->length() < rotate_bytes_)) return;
  if (new_period) period_ = period;
  if (file_->length() <= file_->preamble().size()) return;
  encoder().finish_file();
  truncate();
  if (fs::exists(path_)) {
    if (under_state_) sync_to_disk(path_);
    fs::rename(path_, FilePart{path_, part_++}.path());
  }
  file_->reopen();
  moved_ = true;
}

void FileOutput::reopen() {
  if (!is_named_file() || !encoder().can_continue_a_file()) return;
  flush();
  std::string fault;
  try {
    file_->reopen();
    moved_ = true;
  } catch (const std::system_error& error) {
    fault = std::string(error.what()) + "; it goes on in the old file until the next SIGHUP";
  }
  change_status([&fault](OutputStatus& status) { status.fault = fault; });
}

bool FileOutput::has_moved() {
  const bool truncated = std::exchange(truncations_, file_->truncations()) != file_->truncations();
  if (truncated && log_) log_(name() + " was emptied or deleted, and starts again");
  return std::exchange(moved_, false) || truncated;
}

void FileOutput::mark(OutputMarks& marks) {
  flush();
  encoder().mark(marks);
  if (!is_named_file()) return;
  const std::uint64_t length = file_->length();
  marks.files[role_] = {
      absolute_path_, length, checksum_before(path_, length), checksum_of_start(path_, length),
      part_,          period_};
}

void FileOutput::truncate() {
  if (!is_named_file()) return;
  file_->cut();
  file_->survive_truncation();
}

}  // namespace durcast::detail
