#include "parquet/encodings.hpp"

#include <fmt/format.h>

namespace durcast::detail::parquet {
namespace {

/// Space for `count` values. Clamping prevents overflow, and the buffer refuses an excessive size.
std::span<char> room_for(std::uint64_t count, std::size_t width, PageBuffer& buffer) {
  return buffer.reset(std::min<std::uint64_t>(count, max_page_length + 1) * width);
}

std::uint64_t bits_at(const char* bytes, std::uint64_t bit, unsigned width) {
  std::uint64_t word = load<std::uint64_t>(bytes + bit / 8) >> (bit % 8);
  if (width + bit % 8 > 64) word |= load<std::uint64_t>(bytes + bit / 8 + 8) << (64 - bit % 8);
  return width == 64 ? word : word & ((std::uint64_t{1} << width) - 1);
}

/// DELTA_BINARY_PACKED: a first value, and then blocks of differences. Each block has its least
/// difference, and miniblocks that pack what is added to that. Sums wrap around.
template <class Word>
std::string_view take_deltas(ByteCursor& bytes, std::uint64_t most, PageBuffer& buffer) {
  const std::uint64_t per_block = bytes.varint();
  const std::uint64_t miniblocks = bytes.varint();
  const std::uint64_t count = bytes.varint();
  auto value = static_cast<std::uint64_t>(bytes.zigzag());
  const std::uint64_t per_miniblock = miniblocks == 0 ? 0 : per_block / miniblocks;
  if (per_miniblock == 0 || per_miniblock % 8 != 0 || per_block > UINT32_MAX || count > most)
    fail_damaged("its differences have an impossible header");
  const std::span<char> out = room_for(count, sizeof(Word), buffer);
  std::uint64_t done = 0;
  const auto put = [&] { std::memcpy(&out[sizeof(Word) * done++], &value, sizeof(Word)); };
  if (count > 0) put();
  while (done < count) {
    const auto least = static_cast<std::uint64_t>(bytes.zigzag());
    for (const char byte : bytes.take(miniblocks)) {
      const std::uint64_t wanted = std::min(per_miniblock, count - done);
      if (wanted == 0) break;
      const unsigned width = static_cast<unsigned char>(byte);
      if (width > 64) fail_damaged("its differences are wider than 64 bits");
      // The last miniblock's padding may be missing.
      const char* const bits = bytes.take((wanted * width + 7) / 8).data();
      bytes.take(
          std::min(per_miniblock * width / 8 - (wanted * width + 7) / 8, bytes.rest().size()));
      for (std::uint64_t i = 0; i < wanted; ++i) {
        value += least + bits_at(bits, i * width, width);
        put();
      }
    }
  }
  return view_of(out);
}

/// DELTA_LENGTH_BYTE_ARRAY has the lengths and then the bytes. DELTA_BYTE_ARRAY first adds the
/// length of the prefix that each value shares with the previous value.
std::string_view from_delta_arrays(ByteCursor bytes, bool shares, std::uint64_t most,
                                   const Storage& storage, PageBuffer& buffer) {
  PageBuffer shared_buffer;
  PageBuffer own_buffer;
  const std::string_view shared =
      shares ? take_deltas<std::uint32_t>(bytes, most, shared_buffer) : std::string_view{};
  const std::string_view own = take_deltas<std::uint32_t>(bytes, most, own_buffer);
  if (shares && shared.size() != own.size()) fail_damaged("its lengths do not pair up");
  const auto length_at = [](std::string_view lengths, std::size_t at) -> std::uint64_t {
    return lengths.empty() ? 0 : load<std::uint32_t>(&lengths[at]);
  };
  const std::size_t lead = storage.physical == Physical::byte_array ? 4 : 0;
  std::uint64_t total = 0;
  for (std::size_t at = 0; at < own.size(); at += 4)
    total += lead + length_at(shared, at) + length_at(own, at);
  const std::span<char> plain = buffer.reset(total);
  char* out = plain.data();
  std::string_view previous;
  for (std::size_t at = 0; at < own.size(); at += 4) {
    const std::string_view start = ByteCursor(previous).take(length_at(shared, at));
    const std::string_view end = bytes.take(length_at(own, at));
    const std::uint64_t length = start.size() + end.size();
    if (lead == 0 && length != storage.length) fail_damaged("a value has the wrong length");
    std::memcpy(out, &length, lead);
    previous = {out + lead, length};
    out = std::ranges::copy(end, std::ranges::copy(start, out + lead).out).out;
  }
  return view_of(plain);
}

/// BYTE_STREAM_SPLIT: every value's first byte, then every second byte, and so on.
std::string_view from_split_streams(std::string_view bytes, std::size_t width, PageBuffer& buffer) {
  if (bytes.size() % width != 0) fail_damaged("its streams of bytes differ in length");
  const std::size_t count = bytes.size() / width;
  const std::span<char> out = buffer.reset(bytes.size());
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t part = 0; part < width; ++part)
      out[i * width + part] = bytes[part * count + i];
  }
  return view_of(out);
}

std::string_view from_bits(std::string_view bits, PageBuffer& buffer) {
  const std::span<char> out = room_for(bits.size(), 8, buffer);
  for (std::size_t i = 0; i < out.size(); ++i) out[i] = static_cast<char>(bits[i / 8] >> i % 8 & 1);
  return view_of(out);
}

}  // namespace

std::size_t plain_width(const Storage& storage) {
  constexpr std::size_t widths[] = {1, 4, 8, 12, 4, 8, 0};
  return storage.physical == Physical::fixed_byte_array
             ? storage.length
             : widths[static_cast<std::size_t>(storage.physical)];
}

std::string_view as_plain(Encoding encoding, std::string_view values, std::uint64_t count,
                          const Storage& storage, PageBuffer& buffer) {
  if (values.empty()) return values;
  const Physical physical = storage.physical;
  ByteCursor bytes(values);
  switch (encoding) {
    case Encoding::plain:
      return physical == Physical::boolean ? from_bits(values, buffer) : values;
    case Encoding::delta_binary_packed:
      if (physical == Physical::int32) return take_deltas<std::uint32_t>(bytes, count, buffer);
      if (physical == Physical::int64) return take_deltas<std::uint64_t>(bytes, count, buffer);
      break;
    case Encoding::delta_length_byte_array:
    case Encoding::delta_byte_array:
      if (physical < Physical::byte_array) break;
      return from_delta_arrays(bytes, encoding == Encoding::delta_byte_array, count, storage,
                               buffer);
    case Encoding::byte_stream_split:
      if (physical == Physical::boolean || physical == Physical::byte_array) break;
      return from_split_streams(values, plain_width(storage), buffer);
    default:
      fail_unsupported(fmt::format("encoding number {}", static_cast<int>(encoding)));
  }
  fail_damaged("a page's encoding does not suit its type");
}

}  // namespace durcast::detail::parquet
