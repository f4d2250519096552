#pragma once

#include <span>
#include <string_view>

#include "parquet/format.hpp"

namespace durcast::detail::parquet {

/// Throws std::runtime_error unless the data unpacks to exactly the length of `out`.
void decompress(Codec codec, std::string_view packed, std::span<char> out);

}  // namespace durcast::detail::parquet
