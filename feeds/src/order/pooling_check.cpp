#include <algorithm>
#include <unordered_map>

#include <fmt/format.h>

#include <feeds/slot.hpp>
#include <feeds/text.hpp>

#include "order/stages.hpp"

namespace durcast::detail {

class PoolingCheck::Watcher final : public EventReader {
 public:
  Watcher(std::unique_ptr<EventReader> source, PoolingCheck& check)
      : source_(std::move(source)),
        check_(check),
        name_(std::make_shared<std::string>(source_->info().name)) {}

  [[nodiscard]] InputInfo info() const override { return source_->info(); }
  [[nodiscard]] Traits traits() const override { return source_->traits(); }
  [[nodiscard]] std::span<const std::uint64_t> places() const override { return source_->places(); }

  bool read(std::vector<Event>& events) override {
    const std::size_t first = events.size();
    const bool more = source_->read(events);
    if (!check_.warned_) see(std::span(events).subspan(first));
    return more;
  }

 private:
  void see(std::span<const Event> events) {
    for (const Event& event : events) {
      // Quotes that name their venue are consolidated, and have their own warning.
      const bool trade = event.kind == EventKind::trade;
      if (!trade && (event.kind == EventKind::gap || event.trade_id != 0)) continue;
      const std::size_t series = std::size_t{2} * event.symbol.index() + (trade ? 0 : 1);
      const Price price = trade ? event.price : event.bid;
      if (series != series_) {
        series_ = series;
        stretch_ =
            &stretches_
                 .try_emplace(series, event.symbol, Stretch{name_, event.time, event.time, price})
                 .first->second.second;
      }
      stretch_->first = std::min(stretch_->first, event.time);
      stretch_->last = std::max(stretch_->last, event.time);
      stretch_->last_price = price;
    }
    for (const auto& [series, entry] : stretches_) check_.add(series, entry.second, entry.first);
    stretches_.clear();
    series_ = SIZE_MAX;
  }

  std::unique_ptr<EventReader> source_;
  PoolingCheck& check_;
  std::shared_ptr<const std::string> name_;
  std::unordered_map<std::size_t, std::pair<Symbol, Stretch>> stretches_;
  std::size_t series_ = SIZE_MAX;
  Stretch* stretch_ = nullptr;
};

std::unique_ptr<EventReader> PoolingCheck::watch(std::unique_ptr<EventReader> source) {
  return std::make_unique<Watcher>(std::move(source), *this);
}

void PoolingCheck::add(std::size_t series, const Stretch& stretch, Symbol symbol) {
  const Stretch other = std::exchange(slot(latest_, series), stretch);
  if (!other.input || other.input == stretch.input || warned_) return;
  const bool at_once = other.first < stretch.last && stretch.first < other.last;
  const auto [low, high] = std::minmax(other.last_price, stretch.first_price);
  // Inputs are opened in any order, so only those that are near in time are compared by price.
  const bool apart = low > Price{} && high.billionths / 2 > low.billionths &&
                     abs(stretch.first - other.last) < std::chrono::days{4};
  if (!at_once && !apart) return;
  warned_ = true;
  control_.warn(fmt::format(
      "{} and {} are taken together as {}, though they {}; if they are of two instruments or "
      "venues, read them apart",
      *other.input, *stretch.input,
      symbol.name().empty() ? "one unnamed symbol" : in_quotes(symbol.name()),
      at_once ? "cover the same time" : "have very different prices"));
}

}  // namespace durcast::detail
