#pragma once

#include <fmt/format.h>

#include <durcast/feeds/event.hpp>
#include <feeds/text.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {

/// What stored state starts with: 8 bytes of magic, a version and a CRC-32 of the rest.
struct Envelope {
  static constexpr std::size_t header_length = 16;

  std::string_view magic;
  /// What messages call the content.
  std::string_view kind;
  /// The version that is written, and the newest that is read.
  std::uint32_t version;

  /// The header for a body that consists of these parts.
  [[nodiscard]] std::string header(std::span<const std::string_view> parts) const {
    std::uint32_t sum = 0;
    for (const std::string_view part : parts) sum = checksum(part, sum);
    std::string bytes(magic);
    auto archive = StateArchive::saving_to(bytes);
    save_values(archive, version, sum);
    return bytes;
  }

  /// The value, as transfer(archive, value, version) saves it, with the header.
  [[nodiscard]] std::string pack(auto&& value, const auto& transfer) const {
    std::string body;
    auto archive = StateArchive::saving_to(body);
    transfer(archive, value, version);
    return header(std::array{std::string_view(body)}) + body;
  }

  /// Loads what `pack` saved with the same `transfer`. Throws std::runtime_error, prefixed with
  /// `name` if there is one, for wrong magic bytes, an unknown version or damage.
  template <class Value>
  [[nodiscard]] Value unpack(const std::string& name, std::string_view bytes,
                             const auto& transfer) const {
    const auto fault = [&name](const std::string& cause) {
      return std::runtime_error(name.empty() ? cause : name + ": " + cause);
    };
    if (bytes.size() < header_length || !bytes.starts_with(magic))
      throw fault(fmt::format("it is not a durcast {}", kind));
    auto archive = StateArchive::loading_from(bytes.substr(magic.size()));
    const auto [found, sum] = load_value<std::array<std::uint32_t, 2>>(archive);
    if (found == 0 || found > version) {
      throw fault(fmt::format("it is in version {}, and this durcast reads version {}; upgrade",
                              found, version));
    }
    try {
      if (checksum(bytes.substr(header_length)) != sum)
        throw std::runtime_error("its checksum is wrong");
      Value value;
      transfer(archive, value, found);
      archive.require(archive.exhausted());
      return value;
    } catch (const std::runtime_error& error) {
      throw fault(fmt::format("the {} is damaged: {}", kind, error.what()));
    }
  }
};

/// Builds a Named from a stored name. An invalid name means that the state is damaged, so
/// std::invalid_argument is rethrown as std::runtime_error.
template <class Named>
Named from_stored_name(const std::string& name) {
  try {
    return Named(name);
  } catch (const std::invalid_argument& error) {
    throw std::runtime_error(error.what());
  }
}

/// Saves a symbol as its name, or loads it.
inline void transfer_symbol(StateArchive& archive, Symbol& symbol) {
  std::string name(symbol.name());
  archive(name);
  if (archive.loading()) symbol = from_stored_name<Symbol>(name);
}

}  // namespace durcast::detail
