#pragma once

// Typed columns are read as the text table that says the same, so that they have no rules of their
// own: a RowReader takes their names and rows as lines of CSV. Only PlainRows takes the values as
// they are, and the rows that it takes, which are nearly all, never become text.

#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <feeds/columns.hpp>

#include "text/row_reader.hpp"

namespace durcast::detail {

class TypedTable final : public ByteSource {
 public:
  explicit TypedTable(std::unique_ptr<ColumnSource> source);

  /// The names, and then some of the next rows.
  std::size_t read(std::span<char> buffer) override;

  [[nodiscard]] const std::vector<ColumnSpec>& columns() const { return specs_; }
  [[nodiscard]] std::string_view format() const { return source_->format(); }
  /// From now on no other columns are read, and their fields are empty. Throws std::runtime_error
  /// if one of these cannot be read.
  void keep_only(std::vector<std::size_t> columns);

  // The rest is for a reader that takes rows as they are, once it has read all the text so far.

  [[nodiscard]] bool has_unread_text() const { return sent_ < text_.size(); }
  /// The rows left in this batch or else in the next. It is 0 at the end, and at a fault, which
  /// `read` then throws.
  std::size_t rows_ready();
  /// The next row's place in its batch.
  [[nodiscard]] std::size_t next_row() const { return row_; }
  /// Moves past rows that need no text.
  void pass_over(std::size_t rows);

  /// The batch as `plain_billionths_of` and `plain_counts_of` give it.
  const std::int64_t* billionths(std::size_t column);
  const std::int64_t* counts(std::size_t column);
  /// A cell as text, after which 8 bytes can be read. It is valid until the column's next.
  std::string_view text(std::size_t column, std::size_t row) {
    const ColumnValues& values = values_[column];
    return values.padded && !values.texts.empty() && !values.is_null(row) ? values.texts[row]
                                                                          : made_text(column, row);
  }

 private:
  /// One column's batch in another form.
  struct Converted {
    std::uint64_t batch = 0;
    std::vector<std::int64_t> numbers;
  };
  struct MadeText {
    std::string text;
    /// The number that it shows, if it shows one.
    std::optional<std::int64_t> bits;
  };
  struct Scratch {
    Converted billionths;
    Converted counts;
    /// A number that needs text, such as a date or a code, is often one of the last few again.
    std::vector<MadeText> texts;
  };

  std::string_view made_text(std::size_t column, std::size_t row);
  void append_line(std::size_t row);
  void append_field(std::string_view field);
  template <class Convert>
  const std::int64_t* converted(Converted& into, std::size_t column, const Convert& convert);

  std::unique_ptr<ColumnSource> source_;
  const std::vector<ColumnSpec>& specs_;
  /// In order.
  std::vector<std::size_t> wanted_;
  std::vector<ColumnValues> values_;
  std::vector<Scratch> scratch_;
  std::uint64_t batch_ = 0;
  std::size_t rows_ = 0;
  std::size_t row_ = 0;
  std::exception_ptr failure_;

  std::string text_;
  std::size_t sent_ = 0;
  /// How many rows become text at once. It grows while rows need to, and shrinks when they do not.
  std::size_t lines_at_once_ = 1;
};

/// A reader that stands on the columns' names, and whose places are rows. Throws
/// std::runtime_error.
RowReader rows_of_columns(const std::string& name, std::unique_ptr<ColumnSource> source);

}  // namespace durcast::detail
