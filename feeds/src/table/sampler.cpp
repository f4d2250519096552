#include "table/sampler.hpp"

#include "finding/finder.hpp"
#include "table/delimited_rows.hpp"

namespace durcast::detail {

Sampler::Sampler(Rows& rows, std::string file_name, Scan scan, const FeedOptions& options)
    : rows_(rows),
      scan_(options.look_ahead ? std::move(scan) : Scan{}),
      first_place_(rows.place()) {
  sample_.format = rows.format();
  sample_.sparse = rows.is_sparse();
  sample_.file_name = std::move(file_name);
  for (std::size_t column = 0; column < rows.names().size(); ++column) {
    if (rows.is_constant(column)) sample_.constants.insert(column);
  }
  if (const auto* const text = dynamic_cast<const DelimitedRows*>(&rows)) {
    sample_.has_header = !text->header().written.empty();
    sample_.title = text->header().title;
  }
  add_waiting_rows();
  if (sample_.sparse && scan_ && !sample_.whole) add_new_kinds_of_record();
  plan_next_check();
  // Typed columns are never live, so only damage cuts their sample short, and it cannot grow later.
  open_ &= rows.lines() != nullptr;
}

void Sampler::add_waiting_rows() {
  sample_.whole = rows_.preview([this](std::uint64_t number, std::span<const Cell> cells) {
    if (last_added_ == 0 && (sample_.sparse || !sample_.has_header)) first_place_.number = number;
    if (number > last_added_) sample_.add(cells);
    last_added_ = std::max(last_added_, number);
    return !sample_.is_full();
  });
}

/// Looks further ahead for records with new keys. Whether a file has quotes decides what its price
/// streams follow, so that must be known at the start.
void Sampler::add_new_kinds_of_record() {
  constexpr std::uint64_t most_records = 20'000;
  std::size_t width = rows_.names().size();
  rows_.preview([&](std::uint64_t number, std::span<const Cell> cells) {
    if (std::exchange(width, cells.size()) < cells.size()) sample_.add(cells);
    return number < most_records;
  });
}

/// At first the reading is checked after every row. Later the sample grows by half between checks,
/// so that all the checks together cost about three times the last one.
void Sampler::plan_next_check() {
  const std::size_t rows = sample_.rows();
  next_check_ = rows < conclusive_rows ? rows + 1 : rows + rows / 2;
  sample_.names = rows_.names();
  width_ = sample_.names.size();
  open_ &= !sample_.whole && !sample_.is_full();
}

bool Sampler::take(std::span<const Cell> cells, bool with_waiting_rows) {
  if (!open_) rows_done_ = sample_.rows();
  if (rows_.place().number <= last_added_) return false;
  last_added_ = rows_.place().number;
  sample_.add(cells);
  if (cells.size() == width_ && sample_.rows() < next_check_ && !sample_.is_full()) return false;
  if (with_waiting_rows && !sample_.is_full()) add_waiting_rows();
  plan_next_check();
  return true;
}

bool Sampler::close() {
  sample_.whole |= open_;
  return std::exchange(open_, false);
}

void Sampler::release_if_spent() {
  if (!open_ && scan_ && !sample_.sparse) sample_.clear_rows();
}

LookAhead Sampler::look_ahead(std::vector<std::size_t> columns) const {
  if (!scan_) return look_ahead_in(sample_, std::move(columns));
  return [this, columns = std::move(columns)](std::uint64_t most, const auto& settles) {
    scan_([&](std::uint64_t /*number*/, std::span<const Cell> cells) {
      return most-- > 0 && std::ranges::none_of(columns, [&](std::size_t column) {
               return column < cells.size() && settles(cells[column].text);
             });
    });
  };
}

}  // namespace durcast::detail
