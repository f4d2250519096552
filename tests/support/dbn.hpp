#pragma once

#include <cstdint>
#include <cstring>
#include <string>

namespace test {

/// Little-endian values at given offsets.
struct Record : std::string {
  explicit Record(std::size_t length) : std::string(length, '\0') {}
  template <class T>
  Record& at(std::size_t offset, T value) {
    std::memcpy(data() + offset, &value, sizeof value);
    return *this;
  }
};

/// Instrument 7 is OLD on the first day, and NEW on the second.
inline std::string dbn_metadata(std::uint8_t version) {
  const std::size_t width = version == 1 ? 22 : 71;
  const auto text = [width](std::string name) { return name.append(width - name.size(), '\0'); };
  const auto count = [](std::uint32_t value) { return std::string(Record(4).at(0, value)); };
  const std::string rest = count(1) + text("OLD") + count(0) + count(0) + count(2) + text("OLD") +
                           count(1) + count(20'231'114) + count(20'231'115) + text("7") +
                           text("NEW") + count(1) + count(20'231'115) + count(20'231'116) +
                           text("7");
  Record head(112);
  head.at(3, version)
      .at(4, static_cast<std::uint32_t>(104 + rest.size()))
      .at(24, std::uint16_t{1})
      .replace(0, 3, "DBN");
  if (version > 1) head.at(53, std::uint16_t{71});
  return head + rest;
}

inline std::string dbn_record(std::int64_t second, char action, char side, std::int64_t ask,
                              std::uint8_t flags = 0) {
  constexpr std::int64_t unit = 1'000'000'000;
  return Record(80)
      .at(0, std::uint8_t{20})
      .at(1, std::uint8_t{1})
      .at(4, 7)
      .at(8, (1'700'000'000 + second) * unit)
      .at(16, 5 * unit / 2)
      .at(24, 3)
      .at(28, action)
      .at(29, side)
      .at(30, flags)
      .at(48, 2 * unit)
      .at(56, ask);
}

}  // namespace test
