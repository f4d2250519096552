#pragma once

#include "bytes/byte_source.hpp"

namespace durcast::detail {

/// Throws std::invalid_argument unless iconv knows the name.
void check_encoding(const std::string& name);
/// The text as UTF-8: from the named encoding or, without one, from UTF-16 or UTF-32 if it looks
/// so.
std::unique_ptr<Bytes> as_utf8(std::unique_ptr<Bytes> text, std::string encoding);
/// Throws std::invalid_argument for a byte that has no meaning there.
std::string from_code_page(std::string_view text, const std::string& page);

}  // namespace durcast::detail
