#include <algorithm>
#include <fstream>

#include <feeds/files.hpp>

#include "bytes/byte_source.hpp"

namespace durcast::detail {
namespace {

/// Skips up to `count` bytes, and returns how many were skipped.
std::uint64_t skip_up_to(Bytes& bytes, std::uint64_t count) {
  std::uint64_t skipped = 0;
  while (skipped < count && !bytes.peek(1).empty()) {
    const std::size_t some = std::min<std::uint64_t>(count - skipped, bytes.held().size());
    bytes.skip(some);
    skipped += some;
  }
  return skipped;
}

class JoinedPieces final : public ByteSource {
 public:
  explicit JoinedPieces(std::vector<FileTail::Piece> pieces) : pieces_(std::move(pieces)) {}

  std::size_t read(std::span<char> buffer) override {
    while (true) {
      if (const std::size_t count = bytes_ ? bytes_->read(buffer) : 0) return count;
      if (next_ == pieces_.size()) return 0;
      open(pieces_[next_++]);
    }
  }

 private:
  void open(const FileTail::Piece& piece) {
    constexpr std::size_t magic_length = 4;
    bytes_ = open_file_at(piece.path, piece.stored_from);
    if (is_packed_name(piece.path) && !bytes_->peek(magic_length).empty()) {
      if (!is_packed(bytes_->held())) throw std::runtime_error("it is not compressed");
      bytes_ = unpacked(std::move(bytes_));
    }
    skip_up_to(*bytes_, piece.content_from);
  }

  std::vector<FileTail::Piece> pieces_;
  std::size_t next_ = 0;
  std::unique_ptr<Bytes> bytes_;
};

}  // namespace

std::unique_ptr<ByteSource> joined(std::vector<FileTail::Piece> pieces) {
  return std::make_unique<JoinedPieces>(std::move(pieces));
}

std::string bytes_at(const std::string& path, std::uint64_t place, std::uint64_t count) {
  std::string bytes(count, '\0');
  std::ifstream file(path, std::ios::binary);
  file.seekg(static_cast<std::streamoff>(place)).read(bytes.data(), std::ssize(bytes));
  bytes.resize(file.gcount());
  return bytes;
}

bool starts_as(const std::string& path, std::string_view start) {
  Bytes content(joined({{.path = path}}));
  try {
    content.peek(start.size());
  } catch (const std::runtime_error&) {
    // The first frame may have been cut short, in its magic number too.
    const std::string stored = bytes_at(path, 0, 4);
    if (stored.size() == 4 && !is_packed(stored)) return false;
  }
  return start.starts_with(content.held().substr(0, start.size()));
}

FileTail::FileTail(std::vector<Piece> pieces) : FileTail(joined(std::move(pieces))) {}
FileTail::FileTail(std::unique_ptr<ByteSource> content)
    : bytes_(std::make_unique<Bytes>(std::move(content))) {}
FileTail::FileTail(FileTail&&) noexcept = default;
FileTail& FileTail::operator=(FileTail&&) noexcept = default;
FileTail::~FileTail() = default;

std::string_view FileTail::peek(std::size_t count) {
  try {
    if (!unreadable_) bytes_->peek(count);
  } catch (const std::runtime_error&) {
    unreadable_ = true;
  }
  return bytes_->held();
}

bool FileTail::pass(std::string_view bytes) {
  if (!starts_with(bytes)) return false;
  skip(bytes.size());
  return true;
}

void FileTail::skip(std::uint64_t count) {
  try {
    position_ += skip_up_to(*bytes_, count);
  } catch (const std::runtime_error&) {
    unreadable_ = true;
  }
}

}  // namespace durcast::detail
