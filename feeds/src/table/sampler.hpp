#pragma once

#include "decoding/number_reader.hpp"
#include "finding/sample.hpp"
#include "table/table.hpp"

namespace durcast::detail {

/// Keeps the sample of a table's first rows. A file gives them all at once. A pipe or a socket
/// gives those that are waiting, and the sample stays open for the rest.
class Sampler {
 public:
  /// `rows` must outlive the Sampler, and be positioned before the first row.
  Sampler(Rows& rows, std::string file_name, Scan scan, const FeedOptions& options);

  [[nodiscard]] const TableSample& sample() const { return sample_; }
  /// The header's line, or else the first row's, for error messages.
  [[nodiscard]] const Place& first_place() const { return first_place_; }
  [[nodiscard]] bool is_open() const { return open_; }
  /// Whether the sample has enough rows to justify stopping a feed that they contradict.
  [[nodiscard]] bool is_conclusive() const { return !open_ || sample_.rows() >= conclusive_rows; }
  /// How many sampled rows came before the current row.
  [[nodiscard]] std::size_t rows_done() const { return std::min(rows_done_, sample_.rows()); }
  /// A look-ahead over these columns: of the whole file if it can be scanned, else of the sample.
  [[nodiscard]] LookAhead look_ahead(std::vector<std::size_t> columns) const;

  /// Whether the current row, which has these cells, must go through `take` and `pass_row`.
  [[nodiscard]] bool wants(std::span<const Cell> cells) const {
    return open_ || cells.size() > width_;
  }
  /// Adds the current row, and perhaps the waiting ones. True if the reading is due to be checked.
  bool take(std::span<const Cell> cells, bool with_waiting_rows);
  void pass_row() { ++rows_done_; }
  /// Takes the current row out again.
  void forget_row() { sample_.remove_last(); }
  /// The input has ended. True if the reading is due to be checked.
  bool close();
  /// Frees the rows if nothing can need them again, since thousands of files may be open at once.
  void release_if_spent();

 private:
  static constexpr std::size_t conclusive_rows = 16;

  void add_waiting_rows();
  void add_new_kinds_of_record();
  void plan_next_check();

  Rows& rows_;
  Scan scan_;
  TableSample sample_;
  Place first_place_;
  /// The number of the last row that has been added, and how many names there were by then.
  std::uint64_t last_added_ = 0;
  std::size_t width_ = 0;
  std::size_t rows_done_ = 0;
  std::size_t next_check_ = 0;
  bool open_ = true;
};

}  // namespace durcast::detail
