#pragma once

#include <string>
#include <string_view>
#include <unordered_map>

namespace durcast::detail {

/// What a reader keeps for each name that it meets. Only a new name allocates.
template <class Entry>
class NameTable {
 public:
  /// `make` gives the entry of a new name.
  template <class Make>
  Entry& find(std::string_view name, const Make& make) {
    if (latest_ != nullptr && latest_->first == name) return latest_->second;
    auto found = entries_.find(name);
    if (found == entries_.end()) found = entries_.emplace(name, make()).first;
    latest_ = &*found;
    return found->second;
  }
  Entry& operator[](std::string_view name) {
    return find(name, [name] { return Entry(name); });
  }
  /// Null for a new name.
  [[nodiscard]] const Entry* known(std::string_view name) const {
    const auto found = entries_.find(name);
    return found == entries_.end() ? nullptr : &found->second;
  }
  [[nodiscard]] std::size_t size() const { return entries_.size(); }

 private:
  struct Hash {
    using is_transparent = void;
    std::size_t operator()(std::string_view text) const {
      return std::hash<std::string_view>{}(text);
    }
  };

  std::unordered_map<std::string, Entry, Hash, std::equal_to<>> entries_;
  std::pair<const std::string, Entry>* latest_ = nullptr;
};

}  // namespace durcast::detail
