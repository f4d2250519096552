#include "columns/frame_source.hpp"

#include <algorithm>
#include <charconv>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "bytes/byte_cursor.hpp"

namespace durcast::detail {
namespace {

/// How a column's values lie in its buffers.
enum class Packing : std::uint8_t {
  none,
  bits,
  signed_number,
  unsigned_number,
  real,
  /// Texts end to end, with their offsets in the second buffer.
  offsets,
  views
};

struct ArrowType {
  Packing packing = Packing::none;
  /// The bytes of a number or an offset.
  std::size_t width = 0;
  ColumnType type = ColumnType::unreadable;
  int scale = 0;
};

/// Parses Arrow's format d:PRECISION,SCALE[,BITS]. BITS defaults to 128.
ArrowType decimal_type(std::string_view format) {
  const std::vector<std::string_view> parts = split(format, ',');
  const auto number = [&parts](std::size_t place, int absent) {
    if (place < parts.size()) std::from_chars(parts[place].begin(), parts[place].end(), absent);
    return absent;
  };
  const int scale = number(1, -1);
  const int bits = number(2, 128);
  if (scale < 0 || scale > 38 || (bits != 32 && bits != 64 && bits != 128)) return {};
  return {Packing::signed_number, static_cast<std::size_t>(bits / 8), ColumnType::decimal, scale};
}

ArrowType temporal_type(std::string_view format) {
  if (format == "tdD") return {Packing::signed_number, 4, ColumnType::date};
  if (format == "tdm") return {Packing::signed_number, 8, ColumnType::clock_time, 3};
  const std::size_t unit = std::string_view("smun").find(format[2]);
  if (unit == std::string_view::npos) return {};
  ArrowType found{Packing::signed_number, 8, ColumnType::time_of_day, 3 * static_cast<int>(unit)};
  if (format[1] == 't' && unit < 2) found.width = 4;
  if (format[1] == 's')
    found.type = format.size() > 4 ? ColumnType::instant : ColumnType::clock_time;
  return std::string_view("tsD").find(format[1]) == std::string_view::npos ? ArrowType{} : found;
}

ArrowType arrow_type(std::string_view format) {
  if (format.starts_with("d:")) return decimal_type(format);
  if (format.starts_with('t') && format.size() >= 3) return temporal_type(format);
  if (format == "vu" || format == "vz") return {Packing::views, 16, ColumnType::text};
  if (format == "u" || format == "z") return {Packing::offsets, 4, ColumnType::text};
  if (format == "U" || format == "Z") return {Packing::offsets, 8, ColumnType::text};
  if (format == "n") return {Packing::none, 0, ColumnType::text};
  if (format == "b") return {Packing::bits, 0, ColumnType::boolean};
  if (format == "f") return {Packing::real, 4, ColumnType::float32};
  if (format == "g") return {Packing::real, 8, ColumnType::float64};
  const std::size_t place = std::string_view("cCsSiIlL").find(format);
  if (format.size() != 1 || place == std::string_view::npos) return {};
  return {place % 2 == 0 ? Packing::signed_number : Packing::unsigned_number,
          std::size_t{1} << place / 2,
          format == "L" ? ColumnType::unsigned_decimal : ColumnType::decimal};
}

/// Arrow does not promise that a buffer is aligned.
template <class T>
T item_at(const void* buffer, std::size_t place) {
  return load<T>(static_cast<const char*>(buffer) + place * sizeof(T));
}

bool bit_at(const void* bitmap, std::size_t place) {
  return (item_at<std::uint8_t>(bitmap, place / 8) >> place % 8 & 1) != 0;
}

std::int64_t integer_at(const ArrowType& type, const void* buffer, std::size_t place) {
  if (type.packing == Packing::bits) return bit_at(buffer, place) ? 1 : 0;
  if (type.width == 8) return item_at<std::int64_t>(buffer, place);
  const std::int64_t bits = type.width == 4   ? item_at<std::uint32_t>(buffer, place)
                            : type.width == 2 ? item_at<std::uint16_t>(buffer, place)
                                              : item_at<std::uint8_t>(buffer, place);
  const std::size_t spare = 64 - 8 * type.width;
  return type.packing == Packing::unsigned_number ? bits : bits << spare >> spare;
}

std::string_view text_at(const ArrowType& type, const FrameChunk& chunk, std::size_t place) {
  const auto bytes = [&chunk](std::size_t buffer) {
    return static_cast<const char*>(chunk.buffers[buffer]);
  };
  if (type.packing == Packing::offsets) {
    const std::int64_t start = integer_at(type, chunk.buffers[1], place);
    return {bytes(2) + start, bytes(2) + integer_at(type, chunk.buffers[1], place + 1)};
  }
  // An Arrow string view holds a length, followed by either the text itself, if short, or its
  // four-byte prefix, buffer index and offset.
  constexpr std::size_t most_inline = 12;
  const char* const view = bytes(1) + place * type.width;
  const std::size_t length = item_at<std::uint32_t>(view, 0);
  if (length <= most_inline) return {view + 4, length};
  return {bytes(2 + item_at<std::uint32_t>(view, 2)) + item_at<std::uint32_t>(view, 3), length};
}

class FrameColumnReader {
 public:
  explicit FrameColumnReader(const FrameColumn& column)
      : column_(&column),
        type_(arrow_type(column.format)),
        codes_(arrow_type(column.code_format)) {}

  [[nodiscard]] ColumnSpec spec() const {
    const std::string& format = column_->format;
    return {column_->name, type_.type, type_.scale,
            format.starts_with('+') ? "nesting" : "the Arrow type " + in_quotes(format),
            type_.type == ColumnType::instant ? format.substr(4) : column_->zone};
  }

  /// Moves forward to `row`, and returns how many rows remain in its chunk.
  std::size_t seek(std::size_t row) {
    while (row - chunk_start_ >= column_->chunks[chunk_].rows)
      chunk_start_ += column_->chunks[chunk_++].rows;
    row_ = row - chunk_start_;
    return column_->chunks[chunk_].rows - row_;
  }

  ColumnValues read(std::size_t rows) {
    const FrameChunk& chunk = column_->chunks[chunk_];
    const std::size_t first = chunk.offset + row_;
    if (type_.packing == Packing::none) {
      present_.assign(rows, 0);
      texts_.assign(rows, {});
      return {.present = present_, .texts = texts_};
    }
    if (chunk.buffers[0] == nullptr && !chunk.dictionary) {
      if (const auto values = zero_copy_values(chunk.buffers[1], first, rows)) return *values;
    }
    find_places(chunk, first, rows);
    ColumnValues values = gathered(chunk.dictionary ? *chunk.dictionary : chunk);
    if (std::ranges::count(present_, 0) > 0) values.present = present_;
    return values;
  }

 private:
  [[nodiscard]] std::optional<ColumnValues> zero_copy_values(const void* buffer, std::size_t first,
                                                             std::size_t rows) const {
    if (type_.width != 8 || type_.type == ColumnType::text ||
        reinterpret_cast<std::uintptr_t>(buffer) % 8 != 0)
      return {};
    if (type_.packing == Packing::real)
      return ColumnValues{.reals = {static_cast<const double*>(buffer) + first, rows}};
    return ColumnValues{.integers = {static_cast<const std::int64_t*>(buffer) + first, rows}};
  }

  void find_places(const FrameChunk& chunk, std::size_t first, std::size_t rows) {
    const auto has_value = [](const FrameChunk& in, std::size_t place) {
      return in.buffers[0] == nullptr || bit_at(in.buffers[0], place);
    };
    places_.resize(rows);
    present_.resize(rows);
    for (std::size_t row = 0; row < rows; ++row) {
      std::size_t place = first + row;
      bool present = has_value(chunk, place);
      if (const FrameChunk* const values = chunk.dictionary.get(); present && values != nullptr) {
        const auto code = static_cast<std::size_t>(integer_at(codes_, chunk.buffers[1], place));
        if (code >= values->rows) {
          throw std::runtime_error(
              fmt::format("column {} has a code with no value", in_quotes(column_->name)));
        }
        place = values->offset + code;
        present = has_value(*values, place);
      }
      places_[row] = place;
      present_[row] = present ? 1 : 0;
    }
  }

  template <class T, class Get>
  std::span<T> gather(std::vector<T>& into, const Get& get) const {
    into.resize(places_.size());
    for (std::size_t row = 0; row < into.size(); ++row)
      into[row] = present_[row] != 0 ? get(places_[row]) : T{};
    return into;
  }

  ColumnValues gathered(const FrameChunk& chunk) {
    const void* const buffer = chunk.buffers[1];
    if (type_.type == ColumnType::text) {
      gather(texts_, [&](std::size_t place) { return text_at(type_, chunk, place); });
      return padded_texts();
    }
    if (type_.packing == Packing::real) {
      return {.reals = gather(reals_, [&](std::size_t place) {
                return type_.width == 4 ? item_at<float>(buffer, place)
                                        : item_at<double>(buffer, place);
              })};
    }
    if (type_.width == 16)
      return {.wide = gather(wide_, [&](std::size_t at) { return item_at<Int128>(buffer, at); })};
    return {.integers =
                gather(integers_, [&](std::size_t at) { return integer_at(type_, buffer, at); })};
  }

  ColumnValues padded_texts() {
    std::size_t length = 8;
    for (const std::string_view text : texts_) length += text.size();
    copies_.resize(length);
    char* out = copies_.data();
    for (std::string_view& text : texts_) {
      text = {out, text.copy(out, text.size())};
      out += text.size();
    }
    return {.texts = texts_, .padded = true};
  }

  const FrameColumn* column_;
  ArrowType type_;
  ArrowType codes_;
  std::size_t chunk_ = 0;
  std::size_t chunk_start_ = 0;
  /// Within the chunk.
  std::size_t row_ = 0;

  // Buffers for the latest batch.
  std::vector<std::size_t> places_;
  std::vector<std::uint8_t> present_;
  std::vector<std::int64_t> integers_;
  std::vector<Int128> wide_;
  std::vector<double> reals_;
  std::vector<std::string_view> texts_;
  std::vector<char> copies_;
};

class FrameSource final : public ColumnSource {
 public:
  FrameSource(const Frame& frame, ReadControl& control) : control_(control) {
    if (frame.columns.empty()) throw std::runtime_error("it has no columns");
    rows_ = frame.columns.front().rows();
    for (const FrameColumn& column : frame.columns) {
      if (column.rows() != rows_) {
        throw std::runtime_error(fmt::format("column {} has {} rows, but the first has {}",
                                             in_quotes(column.name), column.rows(), rows_));
      }
      specs_.push_back(readers_.emplace_back(column).spec());
    }
    // The header counts as a row, since an input of length zero is treated as a pipe.
    control_.bytes_total += rows_ + 1;
    control_.bytes_read += 1;
  }

  [[nodiscard]] std::string_view format() const override { return "frame"; }
  [[nodiscard]] const std::vector<ColumnSpec>& columns() const override { return specs_; }

  std::size_t read(std::span<const std::size_t> wanted, std::span<ColumnValues> values) override {
    if (control_.cancelled) throw ReadCancelled{};
    std::size_t rows = std::min(rows_ - row_, batch_rows);
    if (rows == 0) return 0;
    for (const std::size_t column : wanted) rows = std::min(rows, readers_[column].seek(row_));
    for (const std::size_t column : wanted) values[column] = readers_[column].read(rows);
    row_ += rows;
    control_.bytes_read += rows;
    return rows;
  }

 private:
  ReadControl& control_;
  std::vector<FrameColumnReader> readers_;
  std::vector<ColumnSpec> specs_;
  std::size_t rows_ = 0;
  std::size_t row_ = 0;
};

}  // namespace

std::unique_ptr<ColumnSource> open_frame_columns(const Frame& frame, ReadControl& control) {
  return std::make_unique<FrameSource>(frame, control);
}

}  // namespace durcast::detail
