#pragma once

#include <durcast/engine/service.hpp>
#include <engine/service/record_format.hpp>

namespace durcast::detail {

/// In the order of OutputFormat.
inline constexpr std::array<std::string_view, 5> output_format_names = {"csv", "jsonl", "binary",
                                                                        "none", "parquet"};

// Each of these holds the forecasts or, without `forecasts`, the horizon forecasts.
std::unique_ptr<RecordFormat> csv_format(const EngineOptions& options, bool forecasts);
std::unique_ptr<RecordFormat> jsonl_format(const EngineOptions& options, bool forecasts);
std::unique_ptr<RecordFormat> parquet_format(const EngineOptions& options, bool forecasts);

std::unique_ptr<RecordFormat> binary_format(const EngineOptions& options);
/// The format of a journal, which holds events and no forecasts.
std::unique_ptr<RecordFormat> journal_format();

}  // namespace durcast::detail
