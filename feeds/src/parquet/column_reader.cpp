#include "parquet/column_reader.hpp"

#include <array>
#include <type_traits>

#include "parquet/encodings.hpp"
#include "parquet/pages.hpp"

namespace durcast::detail::parquet {
namespace {

template <class Stored, class T>
void widen(ByteCursor& bytes, std::span<T> out) {
  const char* const stored = bytes.take(out.size() * sizeof(Stored)).data();
  for (std::size_t i = 0; i < out.size(); ++i) out[i] = load<Stored>(stored + i * sizeof(Stored));
}

/// Two's complement, of any length whose value fits.
Int128 integer_of(std::string_view bytes, bool little_endian) {
  if (bytes.empty()) fail_damaged("a decimal has no bytes");
  const auto byte = [&](std::size_t rank) {
    return static_cast<unsigned char>(bytes[little_endian ? bytes.size() - 1 - rank : rank]);
  };
  Int128 value = byte(0) < 128 ? 0 : -1;
  for (std::size_t rank = 0; rank < bytes.size(); ++rank) {
    if (value >> 119 != 0 && value >> 119 != -1) fail_unsupported("a decimal of over 128 bits");
    value = value * 256 + byte(rank);
  }
  return value;
}

/// INT96 is nanoseconds since midnight, then a Julian day. Spark derives both from microseconds
/// with wrapping arithmetic, so the reader must wrap in the same way.
Int128 nanoseconds_of_int96(ByteCursor& bytes) {
  constexpr std::int64_t julian_day_of_1970 = 2'440'588;
  const auto nanoseconds = bytes.fixed<std::int64_t>();
  const Int128 days = bytes.fixed<std::int32_t>() - julian_day_of_1970;
  const auto microseconds = static_cast<std::int64_t>(days * 86'400'000'000 + nanoseconds / 1000);
  return Int128{microseconds} * 1000 + nanoseconds % 1000;
}

/// T is the type in which a ColumnValues keeps the column.
template <class T>
class TypedReader final : public ColumnReader {
 public:
  TypedReader(const RandomAccessFile& file, const Storage& storage, bool is_unsigned)
      : storage_(storage), is_unsigned_(is_unsigned), pages_(file, storage.optional) {}

  void start(const Chunk& chunk, const Chunk& following) override {
    pages_.start(chunk, following);
    dictionary_.clear();
  }

  std::uint64_t rows_in_page() override {
    while (left_ == 0) {
      const LoadedPages& pages = pages_.next();
      if (pages.dictionary) load_dictionary(*pages.dictionary);
      begin_page(pages.data);
    }
    return left_;
  }

  ColumnValues read(std::size_t rows) override {
    left_ -= rows;
    ColumnValues result{.padded = true};
    const std::span<T> values = std::span(values_).first(rows);
    const std::size_t count = read_levels(rows);
    decode(values.first(count));
    if (count < rows) {
      result.present = std::span(present_).first(rows);
      // From the back, so that no value is overwritten before it has moved to its row.
      for (std::size_t row = rows, next = count; row-- > 0;)
        values[row] = present_[row] != 0 ? values[--next] : T{};
    }
    if constexpr (std::is_same_v<T, std::int64_t>) result.integers = values;
    if constexpr (std::is_same_v<T, Int128>) result.wide = values;
    if constexpr (std::is_same_v<T, double>) result.reals = values;
    if constexpr (std::is_same_v<T, std::string_view>) result.texts = values;
    return result;
  }

 private:
  enum class Coding : std::uint8_t { plain, dictionary, boolean_runs };

  void load_dictionary(const Page& page) {
    const Encoding encoding =
        page.encoding == Encoding::plain_dictionary ? Encoding::plain : page.encoding;
    ByteCursor bytes(as_plain(encoding, page.values, page.count, storage_, dictionary_plain_));
    const std::size_t width = plain_width(storage_);
    if (page.count > bytes.rest().size() / (width == 0 ? 4 : width))
      fail_damaged("a dictionary has fewer values than it says");
    if (page.count > max_page_length / sizeof(T)) fail_too_long("a dictionary", max_page_length);
    dictionary_.resize(page.count);
    read_plain(bytes, dictionary_);
  }

  void begin_page(const Page& page) {
    left_ = page.count;
    levels_ = RunDecoder(page.levels, 1);
    ByteCursor bytes(page.values);
    // A page of nulls alone may have no bytes at all.
    const bool has_values = !page.values.empty();
    if (has_values && (page.encoding == Encoding::plain_dictionary ||
                       page.encoding == Encoding::rle_dictionary)) {
      coding_ = Coding::dictionary;
      const auto width = bytes.fixed<std::uint8_t>();
      runs_ = RunDecoder(bytes.rest(), width);
    } else if (has_values && page.encoding == Encoding::rle &&
               storage_.physical == Physical::boolean) {
      coding_ = Coding::boolean_runs;
      runs_ = RunDecoder(bytes.take_counted(), 1);
    } else {
      coding_ = Coding::plain;
      plain_ = ByteCursor(as_plain(page.encoding, page.values, page.count, storage_, page_plain_));
    }
  }

  /// Returns how many of the rows are not null.
  std::size_t read_levels(std::size_t rows) {
    if (!storage_.optional || levels_.skip_run_of(1, rows)) return rows;
    const std::span<std::uint8_t> present = std::span(present_).first(rows);
    levels_.read(present, [](std::uint64_t level) {
      if (level > 1) fail_damaged("a row is neither null nor present");
      return static_cast<std::uint8_t>(level);
    });
    return static_cast<std::size_t>(std::ranges::count(present, 1));
  }

  void decode(std::span<T> out) {
    if (coding_ == Coding::plain) {
      read_plain(plain_, out);
    } else if (coding_ == Coding::dictionary) {
      runs_.read(out, [entries = std::span<const T>(dictionary_)](std::uint64_t index) {
        if (index >= entries.size()) fail_damaged("a value is not in its dictionary");
        return entries[index];
      });
    } else if constexpr (std::is_same_v<T, std::int64_t>) {
      runs_.read(out, [](std::uint64_t bit) { return static_cast<std::int64_t>(bit); });
    }
  }

  std::string_view take_array(ByteCursor& bytes) const {
    return storage_.physical == Physical::byte_array ? bytes.take_counted()
                                                     : bytes.take(storage_.length);
  }

  void read_plain(ByteCursor& bytes, std::span<std::int64_t> out) const {
    if (storage_.physical == Physical::int64) {
      widen<std::int64_t>(bytes, out);
    } else if (storage_.physical == Physical::boolean) {
      widen<std::uint8_t>(bytes, out);
    } else {
      is_unsigned_ ? widen<std::uint32_t>(bytes, out) : widen<std::int32_t>(bytes, out);
    }
  }
  void read_plain(ByteCursor& bytes, std::span<double> out) const {
    storage_.physical == Physical::float32 ? widen<float>(bytes, out) : widen<double>(bytes, out);
  }
  void read_plain(ByteCursor& bytes, std::span<Int128> out) const {
    for (Int128& value : out) {
      value = storage_.physical == Physical::int96
                  ? nanoseconds_of_int96(bytes)
                  : integer_of(take_array(bytes), storage_.little_endian);
    }
  }
  void read_plain(ByteCursor& bytes, std::span<std::string_view> out) const {
    for (std::string_view& value : out) value = take_array(bytes);
  }

  Storage storage_;
  bool is_unsigned_;
  PageReader pages_;
  PageBuffer dictionary_plain_;
  std::vector<T> dictionary_;

  // The decoding state of the current page.
  std::uint64_t left_ = 0;
  Coding coding_ = Coding::plain;
  RunDecoder levels_;
  RunDecoder runs_;
  PageBuffer page_plain_;
  ByteCursor plain_;

  std::array<T, ColumnSource::batch_rows> values_{};
  std::array<std::uint8_t, ColumnSource::batch_rows> present_{};
};

}  // namespace

std::unique_ptr<ColumnReader> column_reader(const RandomAccessFile& file, const ColumnSpec& spec,
                                            const Storage& storage) {
  if (spec.type == ColumnType::unreadable) fail_unsupported(spec.missing_feature);
  if (spec.type == ColumnType::text)
    return std::make_unique<TypedReader<std::string_view>>(file, storage, false);
  if (spec.type == ColumnType::float32 || spec.type == ColumnType::float64)
    return std::make_unique<TypedReader<double>>(file, storage, false);
  if (storage.physical > Physical::int64)
    return std::make_unique<TypedReader<Int128>>(file, storage, false);
  return std::make_unique<TypedReader<std::int64_t>>(file, storage,
                                                     spec.type == ColumnType::unsigned_decimal);
}

}  // namespace durcast::detail::parquet
