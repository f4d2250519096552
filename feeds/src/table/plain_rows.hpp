#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "table/layout.hpp"
#include "table/stamp_column.hpp"
#include "text/separators.hpp"

namespace durcast::detail {

/// Reads many rows of a table at once, as long as they are plain: no field is quoted, padded or
/// missing, the numbers are digits and a point, and the symbol is known. It reports no fault, but
/// stops, and leaves that row to the table's own rules.
class PlainRows {
 public:
  /// What the table makes of a field. Each may throw, and always gives one text the same meaning.
  struct Words {
    /// Empty for a symbol that has had no row yet.
    std::function<std::optional<Symbol>(std::string_view)> symbol;
    std::function<std::optional<Side>(std::string_view)> side;
    /// Is shown each trade's venue, until it returns false.
    std::function<bool(Symbol, std::string_view)> venue;
  };

  /// Each row is a quote if there is a bid, and then a trade if `trades`. `symbol` serves where no
  /// column has one.
  PlainRows(const TableLayout& layout, bool trades, Symbol symbol, Words words);

  /// Adds the events of the plain rows that come next, and the line of each, up to about `most`.
  void read(RowReader& rows, StampColumn& stamps, const NumberReader& numbers, std::size_t most,
            std::vector<Event>& events, std::vector<std::uint64_t>& lines);

 private:
  /// The meanings of texts of up to eight bytes. One that meets another in its place replaces it.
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

  /// Reads the number columns of so many of the lines in `separators_`, and returns them by column.
  const std::int64_t* const* read_numbers(const char* text, std::size_t rows);
  /// Returns how many of the lines in `separators_` it took.
  std::size_t decode(std::string_view arrived, StampColumn& stamps, std::size_t most,
                     std::vector<Event>& events);
  std::size_t decode_typed(TypedTable& table, std::size_t rows, StampColumn& stamps,
                           std::vector<Event>& events);
  void read_typed(RowReader& rows, StampColumn& stamps, std::size_t most,
                  std::vector<Event>& events, std::vector<std::uint64_t>& lines);
  template <class AnyRow>
  bool decode_row(const AnyRow& row, StampColumn& stamps, Event& quote, Event& trade);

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
  bool trades_;
  bool quotes_;
  bool decimal_point_ = false;
  Symbol symbol_;
  WordCache<Symbol> symbols_;
  WordCache<Side> sides_;
  std::function<bool(Symbol, std::string_view)> see_venue_;

  /// For a TypedRow.
  std::vector<const std::int64_t*> ready_;
  std::unique_ptr<Separators> separators_;
  std::vector<std::int64_t> numbers_;
  /// Where few rows are plain, it looks at fewer bytes, and less often.
  std::size_t reach_ = Separators::most_bytes;
  std::size_t pause_ = 0;
  std::size_t paused_ = 0;
};

}  // namespace durcast::detail
