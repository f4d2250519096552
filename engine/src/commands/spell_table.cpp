// Reads series of durations, such as `thin` writes, as the spells that they stand for.

#include <map>

#include <fmt/format.h>

#include <engine/core/calendar.hpp>
#include <engine/core/stream_setup.hpp>
#include <feeds/text.hpp>
#include <feeds/wording.hpp>

#include "commands/thinned_input.hpp"

namespace durcast::detail {
namespace {

class SpellTable {
 public:
  SpellTable(const InputOptions& input, const Market& market, const InputInfo& info)
      : input_(&input),
        calendar_(market, input.selection),
        name_(info.name),
        stamped_(!info.unstamped) {
    const Selection& chosen = input.selection;
    if (!stamped_ &&
        (!input.market.session.empty() || !market.calendar.empty() || !chosen.from.empty() ||
         !chosen.to.empty() || !chosen.excluded_dates.empty())) {
      throw std::invalid_argument(
          name_ + " is a ready series of durations without times, so it takes no hours or date");
    }
  }

  void add(const DurationRow& row) {
    ++rows_;
    const Series& series = series_of(row);
    if (!series.wanted) return;
    Spell spell{.start = {.time = row.start}, .end = row.end, .seconds = row.seconds};
    if (stamped_) {
      const Period first = period_at(row.start);
      const Period& last = period_at(row.end);
      if (first.closed || last.closed || first.session != last.session) {
        ++outside_;
        return;
      }
      first.mark(spell.start, row.start);
    }
    std::ranges::copy(row.covariates, spell.start.covariates.begin());
    series.spells->push_back(spell);
  }

  std::vector<SpellSeries> finish(Notes& notes) const {
    std::vector<SpellSeries> chosen;
    std::vector<Symbol> symbols;
    std::vector<Stream> streams;
    std::uint64_t used = 0;
    for (const auto& [name, of_symbol] : by_symbol_) {
      for (const Series& series : of_symbol) {
        if (!has_stream(streams, series.stream)) streams.push_back(series.stream);
        if (!series.wanted) continue;
        chosen.push_back({series.symbol, series.stream, *series.spells, stamped_, series.spells});
        symbols.push_back(series.symbol);
        used += series.spells->size();
      }
    }
    for (const Stream& stream : input_->streams) {
      if (has_stream(streams, stream)) continue;
      std::vector<std::string> names;
      std::ranges::transform(streams, back_inserter(names), &Stream::name);
      throw std::invalid_argument(
          fmt::format("{} is a ready series of durations, and has no stream {}; it has {}", name_,
                      stream.name(), symbol_list(names)));
    }
    if (stamped_)
      notes.info(fmt::format("Read {}, and used {}.", counted(rows_, "spell"), grouped(used)));
    if (outside_ > 0) {
      notes.info(fmt::format(
          "  Skipped {}: outside the chosen hours or dates{}", grouped(outside_),
          input_->market.zone.empty() ? ", which are in UTC unless `zone` is given" : ""));
    }
    check_selected_symbols(input_->selection, symbols, notes);
    return chosen;
  }

 private:
  struct Series {
    Symbol symbol;
    std::string label;
    Stream stream;
    bool wanted = false;
    std::shared_ptr<std::vector<Spell>> spells = std::make_shared<std::vector<Spell>>();
  };

  const Period& period_at(Time time) {
    if (!period_.contains(time)) period_ = calendar_.period_at(time);
    return period_;
  }

  Series& series_of(const DurationRow& row) {
    std::vector<Series>& of_symbol = by_symbol_[row.symbol.name()];
    const auto found = std::ranges::find(of_symbol, row.stream, &Series::label);
    if (found != of_symbol.end()) return *found;
    const Stream stream = row.stream.empty() ? Stream{} : Stream::parse(row.stream);
    require_threshold(stream);
    const std::vector<std::string>& symbols = input_->selection.symbols;
    const bool wanted = (symbols.empty() || std::ranges::count(symbols, row.symbol.name()) > 0) &&
                        (input_->streams.empty() || has_stream(input_->streams, stream));
    return of_symbol.emplace_back(Series{row.symbol, row.stream, stream, wanted});
  }

  const InputOptions* input_;
  Calendar calendar_;
  Period period_;
  std::string name_;
  bool stamped_;
  std::uint64_t rows_ = 0;
  std::uint64_t outside_ = 0;
  std::map<std::string_view, std::vector<Series>> by_symbol_;
};

}  // namespace

std::vector<SpellSeries> read_spell_table(Feed& feed, const InputOptions& input,
                                          const Market& market, Notes& notes) {
  SpellTable table(input, market, feed.inputs().front());
  feed.read_durations([&table](const DurationRow& row) { table.add(row); });
  note_reading(feed, notes);
  return table.finish(notes);
}

}  // namespace durcast::detail
