#include <array>
#include <mutex>
#include <stdexcept>
#include <unordered_map>

#include <fmt/format.h>

#include <durcast/feeds/event.hpp>
#include <feeds/text.hpp>

namespace durcast {
namespace {

// Entries never move, so a thread that holds a Symbol reads its name without the lock.
std::array<const std::string*, Symbol::max_count> names;

std::uint32_t intern(std::string_view name) {
  static std::mutex mutex;
  // Never destroyed: names must outlive every static object that holds a Symbol.
  static auto* const indices = new std::unordered_map<std::string, std::uint32_t>;
  const std::scoped_lock lock(mutex);
  std::string key(name);
  if (const auto known = indices->find(key); known != indices->end()) return known->second;
  const auto index = static_cast<std::uint32_t>(indices->size() + 1);
  if (index == Symbol::max_count) {
    throw std::invalid_argument(fmt::format("there are more than {} symbols", index - 1));
  }
  names[index] = &indices->emplace(std::move(key), index).first->first;
  return index;
}

}  // namespace

Symbol::Symbol(std::string_view name) {
  if (name.size() > max_length) {
    throw std::invalid_argument(
        fmt::format("symbol {} is longer than {} bytes", detail::in_quotes(name), max_length));
  }
  if (!detail::is_printable_utf8(name)) {
    throw std::invalid_argument(
        fmt::format("symbol {} is not printable UTF-8 text", detail::in_quotes(name)));
  }
  if (!name.empty()) index_ = intern(name);
}

std::string_view Symbol::name() const noexcept {
  return index_ == 0 ? std::string_view{""} : *names[index_];
}

std::string_view to_string(GapCause cause) {
  static constexpr std::string_view words[] = {"disconnect", "lost_sequence", "overflow", "halt",
                                               "closed"};
  return words[static_cast<int>(cause)];
}

}  // namespace durcast
