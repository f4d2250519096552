#include "outlook_table.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include <engine/core/other_records.hpp>

namespace durcast::python {

OutlookTable::OutlookTable(const Engine& engine, std::vector<double> sizes)
    : levels_(engine.options().quantiles),
      horizons_(engine.options().horizons),
      sizes_(std::move(sizes)) {
  for (const double size : sizes_) check_order_size(size);
  const ModelSet& models = engine.models_in_outline();
  for (const auto* entries : {&models.streams, &models.new_symbols}) {
    for (const StreamModels& entry : *entries) {
      if (std::ranges::count(streams_, entry.stream.name()) == 0)
        streams_.push_back(entry.stream.name());
    }
  }
}

// Visits each column's name and value. With a null outlook, every value is NaN.
void OutlookTable::for_each_number(const Outlook* outlook, const Visit& visit) const {
  const auto quantiles = [&](std::string_view first, std::string_view second, const auto& law) {
    for (const double level : levels_)
      visit({first, second, level}, law ? law->quantile(level) : NAN);
  };
  visit({"price"}, outlook != nullptr ? outlook->price().value_or(NAN) : NAN);
  for (const std::string& stream : streams_) {
    const bool has = outlook != nullptr && outlook->has_stream(stream);
    quantiles("wait", stream, has ? outlook->wait(stream) : std::nullopt);
  }
  const HorizonForecast none;
  for (const Duration horizon : horizons_) {
    const HorizonForecast& row = outlook != nullptr ? outlook->horizon(horizon) : none;
    const std::string name = horizon_name(horizon);
    visit({"volatility", name}, row.volatility.value_or(NAN));
    visit({"trades", name}, row.trades.value_or(NAN));
    visit({"volume", name}, row.volume.value_or(NAN));
    for (const auto& [target, member] : horizon_targets)
      quantiles(target, name, row.distributions.*member);
  }
  for (const double size : sizes_) {
    quantiles("time_to_volume", fmt::format("{}", size),
              outlook != nullptr ? outlook->time_to_volume(size) : std::nullopt);
  }
}

void OutlookTable::add(const Engine& engine, std::size_t place, Time time) {
  if (place >= answers_.size()) answers_.resize(place + 1);
  Answers& answers = answers_[place] = {time, engine.forecast_symbols()};
  for (const Symbol symbol : answers.symbols) {
    const Outlook outlook = engine.outlook(time, symbol);
    for_each_number(&outlook, [&answers](const Name& /*name*/, double value) {
      answers.numbers.push_back(value);
    });
  }
}

Columns OutlookTable::finish(std::span<const Symbol> symbols) && {
  using enum detail::CellType;
  std::vector<detail::TableColumn> columns = {{"time", time}, {"symbol", text}};
  for_each_number(nullptr, [&columns](const Name& name, double /*value*/) {
    std::string joined(name.quantity);
    if (!name.of.empty()) joined.append("_").append(name.of);
    if (name.level > 0) joined.append("_").append(detail::quantile_name(name.level));
    columns.push_back({joined, optional_real});
  });
  const std::size_t width = columns.size() - 2;
  detail::MemoryTable table(columns);
  for (Answers& answers : answers_) {
    // Both lists of symbols are in the order of appearance.
    std::size_t answered = 0;
    for (const Symbol symbol : symbols) {
      const bool has = answered < answers.symbols.size() && answers.symbols[answered] == symbol;
      detail::MemoryTable::Row row = table.add_row();
      row.time(answers.time).text(symbol.name());
      for (std::size_t i = 0; i < width; ++i)
        row.real(has ? answers.numbers[answered * width + i] : NAN);
      answered += has ? 1 : 0;
    }
    answers = {};
  }
  return std::move(table).finish();
}

}  // namespace durcast::python
