#pragma once

// Recognises containers, so that one that durcast does not read is refused under its own name.
// Each refusal is a std::runtime_error that gives the cause and how to export the ticks.

#include <string_view>

namespace durcast::detail {

inline constexpr std::string_view parquet_magic = "PAR1";
inline constexpr std::string_view encrypted_parquet_magic = "PARE";

// These take the first bytes of an input, after any decompression.
bool is_zip(std::string_view start);
bool is_tar(std::string_view start);
bool is_parquet(std::string_view start);
/// Refuses a binary format where text is expected.
void refuse_foreign_start(std::string_view start);
/// Refuses text in which most lines are a logger's prefix followed by a JSON object.
void refuse_json_log(std::string_view start);

/// Throws if `path`, a member of a folder or an archive, shows it to be a workbook or a Delta
/// table.
void refuse_foreign_member(std::string_view path);

}  // namespace durcast::detail
