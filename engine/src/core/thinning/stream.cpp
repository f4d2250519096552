#include <algorithm>
#include <numeric>
#include <stdexcept>

#include <fmt/format.h>

#include <durcast/engine/thinning.hpp>
#include <feeds/text.hpp>

namespace durcast {
namespace {

constexpr std::string_view kind_names[] = {"trade",      "price",       "volume",
                                           "buy-volume", "sell-volume", "both-volume"};

constexpr std::string_view at_quotes_suffix = "@quotes";

void read_threshold(std::string_view text, Stream& stream) {
  if (stream.kind == StreamKind::trade) throw std::invalid_argument("it takes no threshold");
  if (stream.kind == StreamKind::price) {
    stream.relative = text.ends_with("bp");
    if (stream.relative) text.remove_suffix(2);
    stream.threshold = {Price::parse(text).billionths};
  } else {
    stream.threshold = Size::parse(text);
  }
  if (stream.threshold <= Size{}) throw std::invalid_argument("the threshold must be positive");
}

}  // namespace

Stream Stream::parse(std::string_view text) {
  const std::string_view whole = text;
  const bool at_quotes = text.ends_with(at_quotes_suffix);
  if (at_quotes) text.remove_suffix(at_quotes_suffix.size());
  const auto colon = text.find(':');
  const auto* const found = std::ranges::find(kind_names, text.substr(0, colon));
  if (found == std::end(kind_names)) {
    throw std::invalid_argument(
        fmt::format("unknown stream {}; the choices are trade, price:C, price:Nbp, volume:V, "
                    "buy-volume:V, sell-volume:V and both-volume:V",
                    detail::in_quotes(whole)));
  }
  Stream stream{.kind = static_cast<StreamKind>(found - kind_names), .at_quotes = at_quotes};
  try {
    if (at_quotes && stream.kind < StreamKind::volume)
      throw std::invalid_argument("only a volume stream takes @quotes");
    if (colon != std::string_view::npos) read_threshold(text.substr(colon + 1), stream);
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(
        fmt::format("stream {}: {}", detail::in_quotes(whole), error.what()));
  }
  return stream;
}

std::string Stream::name() const {
  const std::string_view word = kind_names[static_cast<int>(kind)];
  const std::string_view suffix = at_quotes ? at_quotes_suffix : relative ? "bp" : "";
  if (threshold == Size{}) return fmt::format("{}{}", word, at_quotes ? suffix : "");
  return fmt::format("{}:{}{}", word, to_string(threshold), suffix);
}

std::string_view to_string(SkipReason reason) {
  static constexpr std::string_view words[skip_reason_count] = {
      "not selected",  "no model for the symbol", "outside the session", "non-positive price",
      "crossed quote", "negative size",           "resent trade",        "out of order",
      "stub quote"};
  return words[static_cast<int>(reason)];
}

std::uint64_t EventCounts::used() const {
  return read() - std::accumulate(skipped.begin(), skipped.end(), std::uint64_t{0});
}

}  // namespace durcast
