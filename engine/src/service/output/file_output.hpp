#pragma once

#include "service/output/file_start.hpp"
#include "service/output/output.hpp"

namespace durcast::detail {

/// An output to a file, which never waits for a reader and may be rotated.
///
/// It only ever appends. After a restart the file may hold a tail of records past its checkpoint's
/// mark. Each new record is then compared with the tail's next record, and is not written if they
/// are equal. At the first difference the rest of the tail is left alone, and new records follow it
/// after a gap record.
class FileOutput final : public Output {
 public:
  /// Locks the file if it exists, and throws as `plan_start` does. `options` must outlive the
  /// output.
  FileOutput(OutputMarks::Role role, std::string path, std::unique_ptr<RecordFormat> its_format,
             const ServiceOptions& options, const OutputMarks* resumed);

  FileOutput(const FileOutput&) = delete;
  FileOutput& operator=(const FileOutput&) = delete;
  /// Leaves the file readable after a fault elsewhere.
  ~FileOutput() override;

  void open() override;
  void write(const RecordBatch& batch) override;
  void flush() override;
  void flush_frame() override;
  void close() override;
  void mark(OutputMarks& marks) override;
  void forget_series() override;
  void reopen() override;
  bool has_moved() override;
  [[nodiscard]] std::uint64_t unstored() const override { return written_ - stored_; }

 private:
  bool begin_record(Symbol symbol, Time time) override {
    if (tail_ || rotates_) [[unlikely]] {
      before_record(symbol, time);
    }
    ++records_;
    return true;
  }
  bool begin_records(std::size_t count) override {
    records_ += tail_ || rotates_ ? 0 : count;
    return !tail_ && !rotates_;
  }
  std::size_t count_stored(std::span<const Event> events) override;

  [[nodiscard]] bool is_named_file() const { return !absolute_path_.empty(); }
  [[nodiscard]] bool under_state() const { return !options_.state_folder.empty(); }
  [[nodiscard]] std::string definitions() const;
  void cut_broken_end();
  void before_record(Symbol symbol, Time time);
  bool enter_period(Time time);
  void rotate_if_due(Time time);

  /// Whether the tail has more records. Drops the tail once it has none.
  bool tail_goes_on();
  void compare_latest_record();
  void go_on_behind_tail(const Event& gap);

  OutputMarks::Role role_;
  std::string path_;
  /// Empty unless the path names a regular file.
  std::string absolute_path_;
  const ServiceOptions& options_;
  FileStart start_;
  std::unique_ptr<OutputFile> file_;
  bool opened_ = false;

  bool rotates_ = false;
  /// The part number that the current file will get when it is rotated.
  std::uint64_t part_ = 0;
  std::int64_t period_ = OutputMarks::no_period;
  bool moved_ = false;
  std::uint64_t truncations_ = 0;
  std::string fault_;

  /// The mark at which the tail starts.
  OutputMarks::File resumed_;
  std::optional<FileTail> tail_;
  /// The gap to write before the buffered record, if that record differs from the tail's next.
  Event gap_before_latest_;

  /// Counts of records: begun, in finished batches, and known to be in the file.
  std::uint64_t records_ = 0;
  std::uint64_t written_ = 0;
  std::uint64_t stored_ = 0;
};

}  // namespace durcast::detail
