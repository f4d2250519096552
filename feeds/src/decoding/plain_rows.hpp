#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "cells/typed_rows.hpp"
#include "decoding/row_decoder.hpp"
#include "text/row_reader.hpp"
#include "text/separators.hpp"

namespace durcast::detail {

/// The fast path, which decodes many rows at once as long as they are plain: no field is quoted,
/// padded or missing, numbers are digits and a point, and the symbol is known. At any other row it
/// stops without an error, and leaves that row to the RowDecoder.
class PlainRows {
 public:
  /// `decoder.has_plain_rows(width)` must hold, and the decoder must have decoded one row. The
  /// source has `width` columns; any further ones are constants.
  PlainRows(RowDecoder& decoder, std::size_t width);

  /// These append the events of the next plain rows, and each event's line number, until `events`
  /// holds about `most`.
  void read(RowReader& rows, std::size_t most, std::vector<Event>& events,
            std::vector<std::uint64_t>& lines);
  void read(TypedRows& rows, std::size_t most, std::vector<Event>& events,
            std::vector<std::uint64_t>& lines);

 private:
  /// A direct-mapped cache of the meanings of texts of up to eight bytes. A collision evicts the
  /// older entry.
  template <class Meaning>
  class WordCache {
   public:
    using Lookup = std::function<std::optional<Meaning>(std::string_view)>;
    explicit WordCache(Lookup lookup) : lookup_(std::move(lookup)) {}
    bool find(std::string_view text, Meaning& meaning);

   private:
    struct Entry {
      std::uint64_t word = 0;
      std::uint8_t length = 0;
      Meaning meaning{};
    };
    [[nodiscard]] Entry& entry_of(std::uint64_t word);
    bool look_up(std::string_view text, Meaning& meaning);

    Lookup lookup_;
    int bits_ = 4;
    std::vector<Entry> entries_ = std::vector<Entry>(std::size_t{1} << bits_);
    std::size_t replaced_ = 0;
    /// The latest text that was too long for a word.
    std::string long_text_;
    Meaning long_meaning_{};
  };
  class Row;
  class TypedRow;

  [[nodiscard]] std::size_t column_of(Role role) const;
  /// Parses the numeric columns of the first `rows` lines in `separators_`. The result is by
  /// column.
  const std::int64_t* const* read_numbers(const char* text, std::size_t rows);
  /// Returns how many of the lines in `separators_` it took.
  std::size_t decode(std::string_view arrived, std::size_t most, std::vector<Event>& events);
  /// Converts the number columns of a new batch.
  void convert_batch(const TypedRows& rows);
  std::size_t decode(TypedRows& table, std::size_t rows, std::vector<Event>& events);
  template <class AnyRow>
  bool decode_row(const AnyRow& row, StampColumn& stamps, Event& quote, Event& trade);

  RowDecoder& decoder_;
  std::size_t width_;
  std::size_t time_;
  std::size_t date_;
  std::size_t symbol_column_;
  std::size_t price_;
  std::size_t volume_;
  std::size_t side_;
  std::size_t id_;
  std::size_t bid_;
  std::size_t ask_;
  std::size_t venue_;
  bool any_ids_;
  bool trades_;
  bool quotes_;
  bool decimal_point_ = false;
  Symbol symbol_;
  WordCache<Symbol> symbols_;
  WordCache<Side> sides_;

  /// By column: its numbers in the rows at hand.
  std::vector<const std::int64_t*> ready_;
  /// Identifies the typed batch last converted, by the number of the row before it.
  std::optional<std::uint64_t> converted_;
  std::unique_ptr<Separators> separators_;
  std::vector<std::int64_t> numbers_;
  /// Back-off for tables with few plain rows: the bytes to scan, the calls to skip between scans,
  /// and the calls skipped so far.
  std::size_t reach_ = Separators::most_bytes;
  std::size_t pause_ = 0;
  std::size_t paused_ = 0;
};

}  // namespace durcast::detail
