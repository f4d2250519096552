#include "bytes/encoding.hpp"

#include <stdexcept>

#include <iconv.h>

#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

using namespace std::string_view_literals;

class Converter {
 public:
  explicit Converter(const std::string& from) : handle_(::iconv_open("UTF-8", from.c_str())) {
    if (reinterpret_cast<std::intptr_t>(handle_) != -1) return;
    throw std::invalid_argument("encoding " + in_quotes(from) +
                                " is unknown; 'iconv -l' lists them");
  }
  Converter(const Converter&) = delete;
  Converter& operator=(const Converter&) = delete;
  ~Converter() { ::iconv_close(handle_); }

  struct Progress {
    std::size_t taken;
    std::size_t made;
    bool invalid;
  };
  Progress convert(std::string_view from, std::span<char> into) {
    char* in = const_cast<char*>(from.data());  // iconv only reads it.
    char* out = into.data();
    std::size_t unread = from.size();
    std::size_t room = into.size();
    const bool failed = ::iconv(handle_, &in, &unread, &out, &room) == static_cast<std::size_t>(-1);
    return {from.size() - unread, into.size() - room, failed && errno == EILSEQ};
  }

 private:
  iconv_t handle_;
};

class Transcoder final : public ByteSource {
 public:
  Transcoder(std::unique_ptr<Bytes> text, const std::string& encoding)
      : text_(std::move(text)), encoding_(encoding), converter_(encoding) {}

  std::size_t read(std::span<char> buffer) override {
    for (std::size_t wanted = 1; !text_->peek(wanted).empty(); wanted = text_->held().size() + 1) {
      const bool cut_short = text_->held().size() < wanted;
      const auto [taken, made, invalid] = converter_.convert(text_->held(), buffer);
      text_->skip(taken);
      if (made > 0) return made;
      if (invalid || (cut_short && !text_->held().empty()))
        throw std::runtime_error("it is not valid " + encoding_ + " text");
    }
    return 0;
  }

 private:
  std::unique_ptr<Bytes> text_;
  std::string encoding_;
  Converter converter_;
};

std::string encoding_shown_by(std::string_view start) {
  if (start.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (start.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  const auto is_wide = [&](std::size_t zero) {
    return start.size() >= 4 && start[zero] == 0 && start[zero + 2] == 0 && start[1 - zero] != 0 &&
           start[3 - zero] != 0;
  };
  if (start.starts_with("\xff\xfe") || is_wide(1)) return "UTF-16LE";
  return start.starts_with("\xfe\xff") || is_wide(0) ? "UTF-16BE" : "";
}

}  // namespace

void check_encoding(const std::string& name) { const Converter known(name); }

std::unique_ptr<Bytes> as_utf8(std::unique_ptr<Bytes> text, std::string encoding) {
  if (encoding.empty()) encoding = encoding_shown_by(text->held());
  if (encoding.empty()) return text;
  auto converted = std::make_unique<Bytes>(std::make_unique<Transcoder>(std::move(text), encoding));
  converted->peek_line(64);
  return converted;
}

std::string from_code_page(std::string_view text, const std::string& page) {
  std::string converted(3 * text.size(), '\0');
  const auto progress = Converter(page).convert(text, converted);
  if (progress.invalid)
    throw std::invalid_argument(in_quotes(text) + " is not UTF-8; give --encoding");
  converted.resize(progress.made);
  return converted;
}

}  // namespace durcast::detail
