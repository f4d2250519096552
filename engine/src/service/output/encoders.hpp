#pragma once

#include <engine/service/record_sink.hpp>
#include <feeds/stored_records.hpp>

#include "service/output/fields.hpp"

namespace durcast::detail {

/// In the order of OutputFormat.
inline constexpr std::array<std::string_view, 5> output_format_names = {"csv", "jsonl", "binary",
                                                                        "none", "parquet"};

std::unique_ptr<Encoder> csv_encoder(const std::vector<double>& levels);
std::unique_ptr<Encoder> jsonl_encoder(const std::vector<double>& levels);
/// `absent` stands for a number that a forecast lacks: 0 in files, and `Forecasts::absent` for
/// `add_row`.
std::unique_ptr<Encoder> binary_encoder(const std::vector<double>& levels, double absent);

std::string binary_header(const std::vector<double>& levels);
/// The record that names a series.
std::string binary_series(const Series& series);
std::string binary_gap(const Event& gap);
/// `from` is 0 or the start of a record.
WholeRecords whole_binary_records(const std::string& path, std::uint64_t from,
                                  std::uint64_t header_length);

}  // namespace durcast::detail
