#pragma once

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <string>
#include <vector>

#include <engine/core/stream_setup.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {

/// The latest value of each of the user's covariates that one symbol's models take.
class NamedCovariates {
 public:
  struct Entry {
    void transfer(StateArchive& archive) { archive(value, follows_quotes); }

    std::string name;
    std::int64_t key = covariate_key(name);
    /// NaN until the first value.
    float value = NAN;
    /// The spread comes from quotes, unless the input has values of that name.
    bool follows_quotes = name == spread_covariate;
  };

  /// Adds the next stream, whose models take the covariates with these names.
  void add_stream(std::span<const std::string> names) {
    std::vector<std::size_t>& places = places_.emplace_back();
    for (const std::string& name : names) {
      places.push_back(std::ranges::find(entries, name, &Entry::name) - entries.begin());
      if (places.back() == entries.size()) entries.push_back({name});
    }
  }

  void update_value(const Event& covariate) {
    const auto entry = std::ranges::find(entries, covariate.key(), &Entry::key);
    if (entry == entries.end() || !(std::abs(covariate.value()) <= FLT_MAX)) return;
    entry->value = static_cast<float>(covariate.value());
    entry->follows_quotes = false;
  }
  void update_spread(const Event& quote) {
    for (Entry& entry : entries) {
      if (entry.follows_quotes)
        entry.value = static_cast<float>(
            static_cast<double>(quote.ask.billionths - quote.bid.billionths) / 1e9);
    }
  }
  /// Writes the present values of a stream that has any.
  void fill(std::size_t stream, Covariates& values) const {
    for (std::size_t i = 0; i < places_[stream].size(); ++i)
      values[i] = entries[places_[stream][i]].value;
  }

  std::vector<Entry> entries;

 private:
  /// By stream: the indices of its covariates in `entries`.
  std::vector<std::vector<std::size_t>> places_;
};

}  // namespace durcast::detail
