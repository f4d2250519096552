#include <algorithm>
#include <stdexcept>
#include <utility>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "formats/formats.hpp"
#include "table/json_layouts.hpp"
#include "table/plain_rows.hpp"
#include "table/row_decoder.hpp"
#include "table/table_start.hpp"
#include "table/typed_layout.hpp"

namespace durcast::detail {
namespace {

NumberReader numbers_of(const RowReader& rows, const TableLayout& layout, const Location& location,
                        const FeedOptions& options) {
  const bool point = has_typed_numbers(rows, layout) || (rows.is_json() && options.decimal.empty());
  return {point ? "point" : options.decimal, rows.delimiter(),
          look_ahead_in(
              location, options, rows,
              {layout[Role::price], layout[Role::volume], layout[Role::bid], layout[Role::ask]})};
}

/// A table of trades, quotes or both, as delimited text or as JSON.
class Table final : public RowEventReader {
 public:
  /// `json` is null unless it is JSON.
  Table(RowReader reader, TableStart start, std::unique_ptr<JsonLayouts> json,
        const Location& location, ReadControl& control)
      : RowEventReader(std::move(reader), control),
        is_file_(location.is_file()),
        start_(std::move(start)),
        json_(std::move(json)),
        decoder_(rows().name(), layout(), numbers_of(rows(), layout(), location, control.options),
                 look_ahead_in(location, control.options, rows(),
                               {layout()[Role::date], layout()[Role::time]}),
                 control) {
    if (rows().typed_table() != nullptr)
      choose_typed_columns(rows(), start_.layout, control.options);
    info_ = describe(layout(), control.options);
    info_.name = rows().name();
    if (json_) json_->find_kinds(rows(), location, info_);
    if (has_venue_quotes()) decoder_.mark_venues();
    if (json_ || !layout().has_header) rows().put_back();
    if (!json_ && decoder_.rows_may_be_plain() && rows().delimiter() != ' ')
      plain_.emplace(layout(), layout().holds_trades(), decoder_.default_symbol(), words());
  }

  [[nodiscard]] InputInfo info() const override { return info_; }

  [[nodiscard]] Traits traits() const override {
    return {.may_group_symbols = layout().has(Role::symbol) && !layout().one_symbol,
            .consecutive_ids = layout().consecutive_ids,
            .venues = has_venue_quotes(),
            .newest_first = layout().newest_first,
            .unit = rows().lines().unit()};
  }

  void use_zone(const Zone& zone) override { decoder_.use_zone(zone); }

 private:
  [[nodiscard]] const TableLayout& layout() const { return start_.layout; }

  [[nodiscard]] bool has_venue_quotes() const { return !info_.trades && layout().has(Role::venue); }

  void decode(std::vector<Event>& events) override {
    json_ ? decode_json(events) : decode_delimited(events);
  }

  void decode_json(std::vector<Event>& events) {
    const TableLayout* const own = json_->of(rows().keys());
    if (own == nullptr) {
      control().leave_out("with no trade or quote among their keys");
      return;
    }
    has_json_tick_ = true;
    decoder_.use_layout(*own);
    decoder_.decode(rows().fields(), events);
  }

  void decode_delimited(std::vector<Event>& events) {
    std::span<const std::string_view> fields = rows().fields();
    if (trailer_) [[unlikely]] {
      const std::string fault = std::move(trailer_->fault);
      trailer_.reset();
      rows().put_back();
      throw BadRow(fault);
    }
    // Files that were joined end to end repeat their header.
    if ((layout().has_trailer && fields[0] == "END") || std::ranges::equal(fields, start_.header))
      return;
    const std::size_t width = layout().names.size();
    if (fields.size() != width) [[unlikely]] {
      // IQFeed ends its answers so.
      if (fields[0] == "!ENDMSG!") return;
      if (may_be_trailer(fields)) {
        keep_as_trailer();
        return;
      }
      if (fields.size() > width || fields.size() < start_.least_width) rows().expect_fields(width);
      padded_.assign(fields.begin(), fields.end());
      padded_.resize(width);
      fields = padded_;
    }
    decoder_.decode(fields, events);
  }

  /// Words with no delimiter among them, such as a count of the rows.
  [[nodiscard]] bool may_be_trailer(std::span<const std::string_view> fields) const {
    return is_file_ && fields.size() == 1 && layout().names.size() > 2 &&
           fields[0].find(' ') != std::string_view::npos &&
           upper_case(fields[0]) != lower_case(fields[0]);
  }

  void keep_as_trailer() {
    try {
      rows().expect_fields(layout().names.size());
    } catch (const BadRow& error) {
      trailer_ = {std::string(rows().fields()[0]), error.what()};
    }
  }

  [[nodiscard]] PlainRows::Words words() {
    return {.symbol =
                [this](std::string_view name) {
                  const Symbol* const known = decoder_.known_symbol(name);
                  return known == nullptr ? std::nullopt : std::optional(*known);
                },
            .side = [this](std::string_view text) { return decoder_.side_in(text); },
            .venue = [this](Symbol symbol,
                            std::string_view text) { return decoder_.see_venue(symbol, text); }};
  }

  void decode_more(std::vector<Event>& events, std::vector<std::uint64_t>& lines) override {
    if (!plain_ || trailer_) return;
    const std::size_t first = events.size();
    plain_->read(rows(), decoder_.stamps(), decoder_.numbers(), batch_size, events, lines);
    decoder_.adopt(events, first, lines);
  }

  void finish() override {
    if (json_ && !has_json_tick_) throw std::runtime_error(no_json_tick(rows()));
    if (trailer_) {
      const std::string line = in_quotes(trailer_->text);
      control().note(
          fmt::format("{}: its last line, {}, is taken for a trailer", rows().name(), line));
    }
    if (decoder_.stamps().has_passed_midnight())
      control().note(rows().name() +
                     ": its times of day pass midnight, and go on to the next date");
    if (!decoder_.stamps().lacks_seconds()) return;
    control().warn(rows().name() +
                   ": its stamps have no seconds, which a spreadsheet drops unless it shows them");
  }

  /// A line that is a fault if any row follows it.
  struct Trailer {
    std::string text;
    std::string fault;
  };

  bool is_file_;
  TableStart start_;
  std::unique_ptr<JsonLayouts> json_;
  RowDecoder decoder_;
  InputInfo info_;
  bool has_json_tick_ = false;
  std::optional<Trailer> trailer_;
  std::vector<std::string_view> padded_;
  std::optional<PlainRows> plain_;
};

}  // namespace

std::unique_ptr<RowEventReader> open_table(RowReader rows, const Location& location,
                                           ReadControl& control) {
  std::unique_ptr<JsonLayouts> json;
  if (rows.is_json()) json = std::make_unique<JsonLayouts>(location, control.options);
  TableStart start =
      json ? TableStart{json->typical(rows)} : find_start(rows, location, control.options);
  return std::make_unique<Table>(std::move(rows), std::move(start), std::move(json), location,
                                 control);
}

}  // namespace durcast::detail
