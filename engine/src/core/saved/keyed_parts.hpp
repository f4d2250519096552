#pragma once

#include <algorithm>

#include <models/state_archive.hpp>

namespace durcast::detail {

/// Parts of saved state, each under a key, up to the end of an archive. One list of `transfer`
/// calls both saves and loads them. A missing part leaves its owner in the initial state, which
/// lets state from an earlier release, or from a run with other options, be loaded.
template <class Key>
class KeyedParts {
 public:
  using List = std::vector<std::pair<Key, std::string>>;

  explicit KeyedParts(StateArchive& archive) : archive_(&archive) {
    while (archive.loading() && !archive.exhausted()) {
      auto& [key, bytes] = rest.emplace_back();
      archive(key, bytes);
    }
  }

  /// Saves or loads one part through `each`, if `wanted`. Returns true if a part was loaded.
  bool transfer(const Key& key, bool wanted, const auto& each) {
    if (!archive_->loading()) {
      if (wanted) save_values(*archive_, key);
      if (wanted) save_part(*archive_, each);
      return false;
    }
    const auto found = std::ranges::find(rest, key, &List::value_type::first);
    if (found == rest.end()) return false;
    const std::string bytes = std::move(found->second);
    rest.erase(found);
    if (!wanted || bytes.empty()) return false;
    auto part = StateArchive::loading_from(bytes);
    each(part);
    part.require(part.exhausted());
    return true;
  }
  [[nodiscard]] bool loading() const { return archive_->loading(); }

  /// On loading: the parts that no call has asked for.
  List rest;

 private:
  StateArchive* archive_;
};

}  // namespace durcast::detail
