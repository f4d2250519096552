#pragma once

#include "service/output/output.hpp"

namespace durcast::detail {

/// An output to a file, which never waits for a reader. It may be rotated, and a restart continues
/// it from its checkpoint's mark.
class FileOutput final : public Output {
 public:
  /// Throws std::runtime_error if the file has changed since its mark, and std::invalid_argument if
  /// it may be neither emptied nor added to.
  FileOutput(OutputMarks::Role role, std::string path, std::unique_ptr<Encoder> encoder,
             const ServiceOptions& options, const OutputMarks* resumed);

  FileOutput(const FileOutput&) = delete;
  FileOutput& operator=(const FileOutput&) = delete;
  /// Leaves the file readable after a fault elsewhere.
  ~FileOutput() override;

  void flush() override { file_->flush(); }
  void close() override;
  void mark(OutputMarks& marks) override;
  void truncate() override;
  void reopen() override;
  bool has_moved() override;

 private:
  bool begin_record(Symbol /*symbol*/, Time time) override {
    if (part_ != 0) [[unlikely]] {
      rotate_if_due(time);
    }
    return true;
  }

  [[nodiscard]] bool is_named_file() const { return !absolute_path_.empty(); }
  void open_named_file(const OutputMarks* resumed);
  void undo_rotation(const OutputMarks::File& mark) const;
  void rotate_if_due(Time time);

  OutputMarks::Role role_;
  std::string path_;
  /// Empty unless it names a regular file.
  std::string absolute_path_;
  Log log_;
  bool under_state_;
  Duration rotate_every_;
  std::uint64_t rotate_bytes_;
  /// The number of the part that is being written; 0 unless it is rotated.
  std::uint64_t part_ = 0;
  std::int64_t period_ = OutputMarks::no_period;
  bool moved_ = false;
  std::uint64_t truncations_ = 0;
  std::unique_ptr<OutputFile> file_;
};

}  // namespace durcast::detail
