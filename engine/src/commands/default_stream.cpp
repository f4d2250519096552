#include <algorithm>
#include <filesystem>

#include <fmt/format.h>

#include <engine/commands/open_input.hpp>
#include <engine/studies/threshold_chooser.hpp>
#include <feeds/frame.hpp>

namespace durcast::detail {
namespace {

/// The first quotes, or none if there is a trade anywhere.
std::vector<Event> first_quotes(Feed& feed) {
  constexpr std::size_t most = 20'000;
  const bool may_have_trades = std::ranges::any_of(feed.inputs(), &InputInfo::trades);
  std::vector<Event> quotes;
  try {
    for (std::vector<Event> batch; (may_have_trades || quotes.size() < most) && feed.read(batch);) {
      if (std::ranges::count(batch, EventKind::trade, &Event::kind) > 0) return {};
      for (const Event& event : batch) {
        if (quotes.size() < most && event.kind == EventKind::quote) quotes.push_back(event);
      }
    }
  } catch (const std::runtime_error&) {
    if (quotes.empty()) throw;  // Otherwise the real read meets the error, and reports it later.
  }
  return quotes;
}

/// One significant digit of the threshold, in basis points of the price.
Stream in_basis_points(const Stream& stream, Price price) {
  const double points = 1e4 * static_cast<double>(stream.threshold.billionths) /
                        static_cast<double>(price.billionths);
  return Stream::parse(
      fmt::format("price:{:f}bp", std::stod(fmt::format("{:.1g}", std::clamp(points, 1e-3, 1e3)))));
}

}  // namespace

bool may_choose_stream(const InputOptions& input) {
  return input.streams.empty() && std::ranges::all_of(input.paths, [](const std::string& path) {
           std::error_code ignored;
           return path != "-" &&
                  (FramePath::find(path) || std::filesystem::is_regular_file(path, ignored) ||
                   std::filesystem::is_directory(path, ignored));
         });
}

std::optional<Stream> stream_for_quotes(Feed& feed, const InputOptions& input, Notes& notes) {
  const auto may_be_quotes = [](const InputInfo& one) {
    return one.quotes && (!one.trades || one.may_lack_trades);
  };
  if (!std::ranges::all_of(feed.inputs(), may_be_quotes)) return {};
  const std::vector<Event> quotes = first_quotes(feed);
  feed.rewind();
  // The first rows may lie outside the session or the dates, so neither is applied here.
  ThresholdChooser chooser({.market = {feed.zone()},
                            .selection = {.symbols = input.selection.symbols},
                            .streams = {Stream{StreamKind::price}}});
  chooser.push(quotes);
  const ThinnerOptions chosen = chooser.chosen();
  const auto first = std::ranges::find_if(quotes, [&](const Event& quote) {
    return quote.bid > Price{} && chosen.streams_by_symbol.contains(quote.symbol.name());
  });
  if (first == quotes.end()) {
    if (!quotes.empty())
      notes.info(
          "There are only quotes, and they move too little to choose a threshold; give "
          "`streams=price:SIZE`.");
    return {};
  }
  Stream stream = chosen.streams_by_symbol.find(first->symbol.name())->second.front();
  const auto is_another = [&](const Event& quote) { return quote.symbol != first->symbol; };
  if (std::ranges::any_of(quotes, is_another)) stream = in_basis_points(stream, first->bid);
  notes.info(
      fmt::format("There are only quotes, so the stream is {}, chosen from the first {} of them; "
                  "`streams` gives another.",
                  stream.name(), quotes.size()));
  return stream;
}

}  // namespace durcast::detail
