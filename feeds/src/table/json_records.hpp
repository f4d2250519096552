#pragma once

#include <string_view>

#include "bytes/byte_source.hpp"

namespace durcast::detail {

/// For a document in which no records are found.
inline constexpr std::string_view json_shape_advice =
    "; a table that is stored by column or by index must be saved as records, as pandas' "
    "to_json(orient='records') does";

/// JSON of any length as JSON Lines, in bounded memory. The records are the objects or the arrays
/// in its arrays, or else each whole document. An array's values get the keys 1, 2 and so on,
/// unless a list of names came before. A record is given the symbol, the channel and the times of
/// the object around it.
std::unique_ptr<ByteSource> json_records_in(std::unique_ptr<Bytes> json);

}  // namespace durcast::detail
