#pragma once

#include <array>
#include <bit>
#include <chrono>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace durcast::detail {

/// Saves or loads running state. A class lists its changing members once, in a `transfer` that
/// serves both directions. Their order is the checkpoint format, so changing it needs a new format
/// version.
class StateArchive {
  static_assert(std::endian::native == std::endian::little, "numbers are stored as they lie");

 public:
  static StateArchive saving_to(std::string& bytes) { return {&bytes, {}}; }
  /// Loading throws std::runtime_error if the bytes run out or make no sense.
  static StateArchive loading_from(std::string_view bytes) { return {nullptr, bytes}; }

  [[nodiscard]] bool loading() const { return saved_ == nullptr; }
  [[nodiscard]] std::size_t remaining() const { return rest_.size(); }
  [[nodiscard]] bool exhausted() const { return rest_.empty(); }

  template <class... Values>
  void operator()(Values&... values) {
    (transfer(values), ...);
  }

  /// Transfers a list and, on loading, resizes it. `operator()` instead requires the stored length
  /// to match.
  template <class List>
  void resizing(List& list) {
    std::uint64_t size = list.size();
    transfer(size);
    require(!loading() || size <= rest_.size());
    list.resize(size);
    transfer_all(list);
  }

  /// Transfers the first `used` items of a fixed buffer, in the format of a vector. Returns the
  /// number of items stored, which on loading comes from the archive.
  template <class T>
  std::size_t first_of(std::span<T> room, std::uint64_t used) {
    transfer(used);
    require(used <= room.size());
    room = room.first(used);
    transfer_all(room);
    return used;
  }

  /// Consumes the next `count` bytes and returns a view of them, without copying.
  std::string_view take(std::uint64_t count) {
    if (count > rest_.size()) throw std::runtime_error("it ends too soon");
    return std::exchange(rest_, rest_.substr(count)).substr(0, count);
  }

  void require(bool possible) const {
    if (loading() && !possible) throw std::runtime_error("it holds a state that cannot occur");
  }

 private:
  __extension__ using Wide = __int128;
  template <class T>
  static constexpr bool is_number =
      (std::is_arithmetic_v<T> && !std::is_same_v<T, bool>) || std::is_same_v<T, Wide>;

  StateArchive(std::string* saved, std::string_view rest) : saved_(saved), rest_(rest) {}

  void transfer_bytes(void* at, std::size_t count) {
    if (!loading()) {
      saved_->append(static_cast<const char*>(at), count);
      return;
    }
    take(count).copy(static_cast<char*>(at), count);
  }

  template <class T>
  void transfer(T& value) {
    if constexpr (is_number<T> || std::is_enum_v<T>) {
      transfer_bytes(&value, sizeof value);
    } else {
      value.transfer(*this);
    }
  }
  void transfer(bool& flag) {
    std::uint8_t byte = flag ? 1 : 0;
    transfer(byte);
    flag = byte != 0;
  }
  void transfer(std::string& text) { resizing(text); }
  void transfer(std::chrono::nanoseconds& span) { transfer_bytes(&span, sizeof span); }
  void transfer(std::chrono::sys_time<std::chrono::nanoseconds>& time) {
    transfer_bytes(&time, sizeof time);
  }
  template <class T>
  void transfer(std::optional<T>& value) {
    bool present = value.has_value();
    T content = value.value_or(T{});
    (*this)(present, content);
    value = present ? std::optional(content) : std::nullopt;
  }
  template <class T, std::size_t Size>
  void transfer(std::array<T, Size>& values) {
    transfer_all(values);
  }
  template <class T>
  void transfer(std::vector<T>& values) {
    std::uint64_t size = values.size();
    transfer(size);
    require(size == values.size());
    transfer_all(values);
  }

  template <class List>
  void transfer_all(List& list) {
    using Item = List::value_type;
    if constexpr (is_number<Item> || std::is_same_v<Item, std::array<float, 3>>) {
      transfer_bytes(list.data(), list.size() * sizeof(Item));
    } else {
      for (Item& item : list) transfer(item);
    }
  }

  std::string* saved_;
  std::string_view rest_;
};

/// Saves what `save` writes with its length in front, so that a reader can pass over it.
template <class Save>
void save_part(StateArchive& archive, const Save& save) {
  std::string bytes;
  auto part = StateArchive::saving_to(bytes);
  save(part);
  archive(bytes);
}

/// Reads a part written by `save_part` and passes it to `load`, unless it is empty or not `wanted`.
template <class Load>
void load_part(StateArchive& archive, bool wanted, const Load& load) {
  std::string bytes;
  archive(bytes);
  if (!wanted || bytes.empty()) return;
  auto part = StateArchive::loading_from(bytes);
  load(part);
  part.require(part.exhausted());
}

/// Saves or loads a length-prefixed part through one function, which is called even if it is empty.
template <class Transfer>
void transfer_part(StateArchive& archive, const Transfer& transfer) {
  if (!archive.loading()) {
    save_part(archive, transfer);
    return;
  }
  std::uint64_t length = 0;
  archive(length);
  auto part = StateArchive::loading_from(archive.take(length));
  transfer(part);
  part.require(part.exhausted());
}

template <class T>
T load_value(StateArchive& archive) {
  T value{};
  archive(value);
  return value;
}

template <class... T>
void save_values(StateArchive& archive, T... values) {
  archive(values...);
}

}  // namespace durcast::detail
