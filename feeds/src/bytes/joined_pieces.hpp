#pragma once

#include <feeds/stored_records.hpp>

#include "bytes/byte_source.hpp"

namespace durcast::detail {

/// The content of the pieces, one after another. Each is opened when its turn comes.
std::unique_ptr<ByteSource> joined(std::vector<FileTail::Piece> pieces);

}  // namespace durcast::detail
