#include "bytes/encoding.hpp"

#include <algorithm>
#include <stdexcept>

#include <iconv.h>
#include <uchardet/uchardet.h>

#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

bool is_ascii(char byte) { return static_cast<unsigned char>(byte) < 0x80; }

/// The text up to its last ASCII byte, which is never in the middle of a UTF-8 character.
std::string_view through_last_ascii(std::string_view text) {
  while (!text.empty() && !is_ascii(text.back())) text.remove_suffix(1);
  return text;
}

[[noreturn]] void fail_encoding(const std::string& encoding) {
  throw std::runtime_error("it is not valid " + encoding +
                           " text; name its encoding, as in `encoding=WINDOWS-1252`");
}

/// Empty if uchardet names none, as for plain ASCII.
std::string detected_encoding(std::string_view start) {
  // uchardet is made for prose, and misjudges even UTF-8 until it has seen six non-ASCII
  // characters. A table may have only one, so the lines that have any are fed to it six times.
  constexpr int showings = 6;
  constexpr std::size_t most_bytes = 4096;
  std::string sample;
  for (const std::string_view line : split(through_last_ascii(start), '\n')) {
    // uchardet does not accept emoji as UTF-8, so skip lines that have their two leading bytes.
    if (line.find("\xf0\x9f") != std::string_view::npos) continue;
    if (sample.size() < most_bytes && !std::ranges::all_of(line, is_ascii))
      sample.append(line) += '\n';
  }
  const std::unique_ptr<uchardet, decltype(&uchardet_delete)> detector(uchardet_new(),
                                                                       uchardet_delete);
  for (int i = 0; i < showings; ++i)
    uchardet_handle_data(detector.get(), sample.data(), sample.size());
  uchardet_data_end(detector.get());
  return uchardet_get_charset(detector.get());
}

using Converter = std::unique_ptr<void, decltype(&::iconv_close)>;

Converter converter_from(const std::string& encoding) {
  auto* const handle = ::iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(handle) != -1) return {handle, ::iconv_close};
  throw std::invalid_argument("encoding " + in_quotes(encoding) +
                              " is unknown; 'iconv -l' lists them");
}

struct Converted {
  std::size_t taken;
  std::size_t made;
  bool invalid;
};
/// A null `from` flushes the last character, which some encodings hold back in case a combining
/// accent follows.
Converted convert(const Converter& converter, std::string_view from, std::span<char> into) {
  char* in = const_cast<char*>(from.data());  // iconv only reads it.
  char* out = into.data();
  std::size_t unread = from.size();
  std::size_t room = into.size();
  const bool failed = ::iconv(converter.get(), &in, &unread, &out, &room) == SIZE_MAX;
  return {from.size() - unread, into.size() - room, failed && errno == EILSEQ};
}

class Transcoder final : public ByteSource {
 public:
  Transcoder(std::unique_ptr<Bytes> text, const std::string& encoding)
      : text_(std::move(text)), encoding_(encoding), converter_(converter_from(encoding)) {}

  std::size_t read(std::span<char> buffer) override {
    for (std::size_t wanted = 1; !text_->peek(wanted).empty(); wanted = text_->held().size() + 1) {
      const bool cut_short = text_->held().size() < wanted;
      const auto [taken, made, invalid] = convert(converter_, text_->held(), buffer);
      text_->skip(taken);
      if (made > 0) return made;
      if (invalid || (cut_short && !text_->held().empty())) fail_encoding(encoding_);
    }
    return convert(converter_, {}, buffer).made;
  }
  bool is_ready(Duration patience) override { return text_->is_ready(patience); }

 private:
  std::unique_ptr<Bytes> text_;
  std::string encoding_;
  Converter converter_;
};

}  // namespace

void check_encoding(const std::string& name) { converter_from(name); }

std::unique_ptr<Bytes> as_utf8(std::unique_ptr<Bytes> bytes, ReadControl& control) {
  const std::string& named = control.options.encoding;
  const std::string encoding = named.empty() ? detected_encoding(bytes->held()) : named;
  if (!encoding.empty() && upper_case(encoding) != "UTF-8")
    bytes = std::make_unique<Bytes>(std::make_unique<Transcoder>(std::move(bytes), encoding));
  const std::string_view start = bytes->peek(1);
  if (start.substr(0, start.find_first_of("\r\n")).find('\0') != std::string_view::npos) {
    throw std::runtime_error(
        "it is not text, or any format that durcast reads; UTF-16 without a byte-order mark needs "
        "`encoding=UTF-16LE` or UTF-16BE");
  }
  if (named.empty() && !encoding.empty() && !encoding.starts_with("UTF-"))
    control.note("text that is not UTF-8 was read as " + encoding + "; `encoding` names another");
  return bytes;
}

}  // namespace durcast::detail
