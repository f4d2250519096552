#include <stdexcept>

#include <fmt/format.h>

#include <engine/core/envelope.hpp>
#include <feeds/text.hpp>
#include <models/state_archive.hpp>

namespace durcast::detail {

std::string Envelope::header(std::span<const std::string_view> parts) const {
  std::uint32_t sum = 0;
  for (const std::string_view part : parts) sum = checksum(part, sum);
  std::string bytes(magic);
  auto archive = StateArchive::saving_to(bytes);
  save_values(archive, version, sum);
  return bytes;
}

Envelope::Content Envelope::open(const std::string& name, std::string_view bytes) const {
  constexpr std::size_t header_length = 16;
  if (bytes.size() < header_length || !bytes.starts_with(magic)) {
    throw std::runtime_error(fmt::format("{}: it is not a durcast {}", name, kind));
  }
  std::uint32_t found_version = 0;
  std::uint32_t sum = 0;
  StateArchive::loading_from(bytes.substr(magic.size()))(found_version, sum);
  if (found_version == 0 || found_version > version) {
    throw std::runtime_error(
        fmt::format("{}: it is in version {}, and this durcast reads version {}; upgrade", name,
                    found_version, version));
  }
  bytes.remove_prefix(header_length);
  return {found_version, bytes, checksum(bytes) == sum};
}

}  // namespace durcast::detail
