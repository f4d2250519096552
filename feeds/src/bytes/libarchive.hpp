#pragma once

#include <memory>
#include <string>

#include <archive.h>

namespace durcast::detail {

using ArchiveReader = std::unique_ptr<archive, decltype(&archive_read_free)>;

inline ArchiveReader new_archive_reader() {
  ArchiveReader reader(archive_read_new(), archive_read_free);
  if (!reader) throw std::bad_alloc();
  return reader;
}

/// The library does not always give a cause.
inline std::string last_fault_of(const ArchiveReader& reader) {
  const char* const text = archive_error_string(reader.get());
  return text == nullptr ? "it cannot be unpacked" : text;
}

}  // namespace durcast::detail
