#pragma once

#include <cstdint>
#include <string_view>

// Draws are functions of a key and a counter, so none depends on what else is running.
namespace durcast::detail {

/// The SplitMix64 output function (Steele, Lea and Flood 2014) of the counter's state.
constexpr std::uint64_t random_bits(std::uint64_t key, std::uint64_t counter) {
  std::uint64_t bits = key + (counter + 1) * 0x9E3779B97F4A7C15;
  bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
  bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
  return bits ^ (bits >> 31);
}

constexpr std::uint64_t random_key(std::uint64_t key, std::string_view text) {
  for (const char c : text) key = random_bits(key, static_cast<unsigned char>(c));
  return random_bits(key, text.size());
}

/// Uniform, strictly between 0 and 1.
constexpr double uniform_draw(std::uint64_t key, std::uint64_t counter) {
  return (static_cast<double>(static_cast<std::int64_t>(random_bits(key, counter) >> 12)) + 0.5) *
         0x1p-52;
}

/// Standard normal.
double normal_draw(std::uint64_t key, std::uint64_t counter);

}  // namespace durcast::detail
