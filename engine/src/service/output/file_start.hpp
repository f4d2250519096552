#pragma once

#include "service/output/formats.hpp"
#include "service/output/output_marks.hpp"

// The rule for an output file that exists already: what of it stays, and where writing goes on.

namespace durcast::detail {

struct FileStart {
  enum class Kind : std::uint8_t {
    /// The file is new, or is replaced as by a shell's `>`.
    afresh,
    /// The file becomes a finished part, and a new one is begun.
    next_part,
    /// Records are added to a file that no checkpoint describes.
    adding,
    /// The output goes on from its checkpoint's mark.
    from_mark
  };

  Kind kind = Kind::afresh;
  /// The length of the whole records that stay in the file.
  std::uint64_t kept = 0;
  /// What the output holds past its mark.
  std::vector<FileTail::Piece> tail;
};

/// Decides without changing anything on the disk. `resumed` is null unless it has a mark of this
/// file. Throws std::runtime_error if the file has changed since its mark or is damaged, and
/// std::invalid_argument if it may be neither emptied nor added to.
FileStart plan_start(OutputMarks::Role role, const std::string& path, RecordFormat& format,
                     const ServiceOptions& options, const OutputMarks* resumed);

/// The mark of a file that has this length, by which `plan_start` recognises the file.
OutputMarks::File mark_of(const std::string& path, std::uint64_t length);

/// The text for `OutputMarks::layout`.
std::string layout_of(const ServiceOptions& options);

inline bool rotates(const OutputOptions& options) {
  return options.rotate_every > Duration{} || options.rotate_bytes > 0;
}

}  // namespace durcast::detail
