#pragma once

#include <optional>

#include <feeds/files.hpp>

#include "service/output/output.hpp"

namespace durcast::detail {

/// An output to one file, which a restart continues from its checkpoint's mark.
class FileOutput : public Output {
 public:
  void flush() final { file().flush(); }
  void close() final { file().close(); }
  void mark(OutputMarks& marks) override;
  void truncate() final;

 protected:
  FileOutput(OutputMarks::Role role, std::string path);

  /// Opens the file at the mark, if the marks are of this file; false if they are not. Throws
  /// std::runtime_error if it has changed since.
  bool resume(const OutputMarks* marks);
  void open_empty() { file_ = std::make_unique<OutputFile>(path_); }
  void open_after(std::uint64_t kept) { file_ = std::make_unique<OutputFile>(path_, kept); }

  /// Whether it is a regular file with something in it.
  [[nodiscard]] bool has_content() const { return length_on_disk() > 0; }
  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] OutputFile& file() const { return *file_; }

 private:
  [[nodiscard]] std::uint64_t length_on_disk() const;

  OutputMarks::Role role_;
  std::string path_;
  /// Empty unless it is a regular file.
  std::string absolute_path_;
  std::unique_ptr<OutputFile> file_;
};

}  // namespace durcast::detail
