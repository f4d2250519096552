#include <charconv>

#include <boost/algorithm/hex.hpp>
#include <fmt/format.h>
#include <simdjson.h>
#include <zlib.h>

#include <feeds/text.hpp>

namespace durcast::detail {

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::string upper_case(std::string_view text) {
  std::string upper(text);
  for (char& c : upper) {
    if (c >= 'a' && c <= 'z') c = static_cast<char>(c - 'a' + 'A');
  }
  return upper;
}

std::uint32_t checksum(std::string_view bytes, std::uint32_t before) {
  if (bytes.empty()) return before;
  return static_cast<std::uint32_t>(
      crc32_z(before, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

std::string to_hex(std::string_view bytes) {
  std::string text;
  boost::algorithm::hex_lower(bytes, std::back_inserter(text));
  return text;
}

std::optional<std::string> from_hex(std::string_view text) {
  std::string bytes;
  try {
    boost::algorithm::unhex(text, std::back_inserter(bytes));
  } catch (const boost::algorithm::hex_decode_error&) {
    return std::nullopt;
  }
  return bytes;
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  while (true) {
    const auto end = text.find(separator);
    parts.push_back(trim(text.substr(0, end)));
    if (end == std::string_view::npos) return parts;
    text.remove_prefix(end + 1);
  }
}

bool is_printable_utf8(std::string_view text) {
  for (std::size_t i = 0; i < text.size(); ++i) {
    const auto byte = static_cast<unsigned char>(text[i]);
    // The controls U+0080 to U+009F take two bytes.
    if (byte < 0x20 || byte == 0x7F || (byte < 0xA0 && i > 0 && text[i - 1] == '\xC2'))
      return false;
  }
  return text.empty() || simdjson::validate_utf8(text);
}

std::string in_quotes(std::string_view text) {
  constexpr std::size_t longest = 80;
  std::size_t length = std::min(text.size(), longest);
  // It is cut between characters.
  while (length > 0 && length < text.size() && (text[length] & 0xC0) == 0x80) --length;
  const std::string_view shown = text.substr(0, length);
  const bool printable = is_printable_utf8(shown);
  std::string result = "'";
  for (const char c : shown) {
    const auto byte = static_cast<unsigned char>(c);
    // A backtick would be taken to begin the name of an option.
    result += c != '`' && (printable || (byte >= 0x20 && byte < 0x7F))
                  ? std::string(1, c)
                  : fmt::format("\\x{:02x}", byte);
  }
  return result + (text.size() > longest ? "...'" : "'");
}

std::string percent_decoded(std::string_view text) {
  std::string plain;
  for (std::size_t i = 0; i < text.size(); ++i) {
    unsigned byte = 0;
    if (text[i] == '%' && i + 2 < text.size() &&
        std::from_chars(&text[i + 1], &text[i + 1] + 2, byte, 16).ptr == &text[i + 1] + 2) {
      plain += static_cast<char>(byte);
      i += 2;
    } else {
      plain += text[i] == '+' ? ' ' : text[i];
    }
  }
  return plain;
}

std::string quoted_if_needed(std::string_view text) {
  if (text.find_first_of(",;\"") == std::string_view::npos) return std::string(text);
  std::string field = "\"";
  for (const char c : text) field.append(c == '"' ? 2 : 1, c);
  return field + '"';
}

std::string csv_field(std::string_view text) {
  return quoted_if_needed((text.find_first_of("=+-@") == 0 ? "'" : "") + std::string(text));
}

}  // namespace durcast::detail
