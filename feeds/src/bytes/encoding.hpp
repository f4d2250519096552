#pragma once

#include "bytes/byte_source.hpp"

namespace durcast::detail {

/// Throws std::invalid_argument unless iconv knows the name.
void check_encoding(const std::string& name);
/// The text as UTF-8, converted from the encoding that the options name, or else from the one that
/// uchardet finds in the bytes that have already arrived. UTF-8 is returned as it is, unchecked.
/// Throws std::runtime_error with the cause alone if the bytes are not text.
std::unique_ptr<Bytes> as_utf8(std::unique_ptr<Bytes> bytes, ReadControl& control);

}  // namespace durcast::detail
