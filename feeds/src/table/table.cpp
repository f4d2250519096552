#include "table/table.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include <fmt/format.h>

#include <feeds/text.hpp>
#include <feeds/wording.hpp>

#include "decoding/plain_rows.hpp"
#include "finding/finder.hpp"
#include "table/header.hpp"
#include "table/json_records.hpp"
#include "table/json_rows.hpp"
#include "table/sampler.hpp"

namespace durcast::detail {
namespace {

/// A row may stop short only of columns that are ignored, or that a quote leaves empty.
bool may_stop_early(const Header& header, const Roles& roles) {
  const bool has_quote = std::max(roles[Role::bid], roles[Role::ask]) < header.least_width;
  for (std::size_t index = 0; index < role_names.size(); ++index) {
    const auto role = static_cast<Role>(index);
    const bool of_trade = role == Role::price || role == Role::volume || role == Role::flags;
    if (roles[role] >= header.least_width && roles[role] < header.names.size() &&
        !(of_trade && has_quote))
      return false;
  }
  return true;
}

/// Stops reading the columns that have no role. A column of an unsupported type loses its role, or
/// throws if the ticks or a filter depend on it.
void choose_columns(TypedRows& rows, Reading& reading, const FeedOptions& options) {
  const auto can_spare = [&](Role role) {
    if (role == Role::condition)
      return options.keep_conditions.empty() && options.drop_conditions.empty();
    return (role == Role::id && reading.ids == Ids::labels) || role == Role::type ||
           (role == Role::venue && options.venues.empty());
  };
  for (std::size_t index = 0; index < role_names.size(); ++index) {
    std::size_t& column = reading.roles.columns.at(index);
    if (column >= rows.columns().size() || rows.columns()[column].type != ColumnType::unreadable)
      continue;
    const ColumnSpec& spec = rows.columns()[std::exchange(column, no_column)];
    if (can_spare(static_cast<Role>(index))) continue;
    throw std::runtime_error(fmt::format("{}: column {} uses {}, which durcast does not read",
                                         rows.place().name, in_quotes(spec.name),
                                         spec.missing_feature));
  }
  const std::vector<std::size_t> covariates = covariate_columns(options.covariates, reading.names);
  for (const std::size_t column : covariates) {
    if (column < rows.columns().size() && rows.columns()[column].type == ColumnType::unreadable) {
      throw std::runtime_error(fmt::format("{}: covariate {} is not a column of numbers",
                                           rows.place().name, reading.label(column)));
    }
  }
  rows.keep_only([&](std::size_t column) {
    return reading.roles.uses(column) || std::ranges::count(covariates, column) > 0;
  });
  const std::size_t time = reading.roles[Role::time];
  if (time >= rows.columns().size() || !reading.market_zone.empty() || !options.zone.empty())
    return;
  reading.market_zone = with_name_in_errors(
      rows.place().name, [&] { return market_zone_of(rows.columns()[time].zone); });
}

class Table final : public RowEventReader {
 public:
  Table(std::unique_ptr<Rows> source, const Location& location, Scan scan, ReadControl& control)
      : RowEventReader(std::move(source), control),
        text_(dynamic_cast<DelimitedRows*>(&rows())),
        typed_(dynamic_cast<TypedRows*>(&rows())),
        options_(control.options),
        sampler_(rows(), location.file_name(), std::move(scan), options_) {
    options_.columns += location.more_columns;
    try {
      adopt(find_reading(sampler_.sample(), options_));
    } catch (const std::invalid_argument& error) {
      // The first records of a live feed may be no more than greetings.
      fault_ = error.what();
      if (!rows().is_sparse() || !sampler_.is_open()) refuse_table();
    }
    if (decoder_) info_ = describe(decoder_->reading(), control.options);
    info_.name = rows().place().name;
    if (!decoder_) info_.format = rows().format();
    info_.has_vendor = decoder_ && decoder_->reading().format != rows().format();
    info_.may_gain_quotes = info_.may_gain_covariates = rows().is_sparse();
    // A live JSON feed may still send any kind of record, so assume that it has trades.
    if (rows().is_sparse() && sampler_.is_open() && !info_.trades)
      info_.trades = info_.prices = info_.sizes = info_.sides = true;
    sampler_.release_if_spent();
  }

  [[nodiscard]] InputInfo info() const override { return info_; }

  [[nodiscard]] Traits traits() const override {
    if (!decoder_) return {.unit = rows().place().unit};
    const Reading& reading = decoder_->reading();
    return {.may_group_symbols = reading.roles.has(Role::symbol) && !reading.one_symbol,
            .ids = reading.ids,
            .venues = reading.kind == RowKind::quote && reading.roles.has(Role::venue),
            .contracts = reading.roles.has(Role::contract),
            .newest_first = reading.newest_first,
            .unit = rows().place().unit};
  }

  [[nodiscard]] bool is_contradicted() const override { return is_contradicted_; }

  void use_zone(const Zone& zone) override {
    zone_ = zone;
    if (decoder_) decoder_->use_zone(zone);
  }

 private:
  [[noreturn]] void refuse_table() const {
    std::string text = fmt::format("{}: {}", sampler_.first_place().text(), fault_);
    if (rows().is_sparse())
      text = fmt::format("{}: it is JSON, but no trades or quotes can be read: {}{}",
                         sampler_.first_place().text(), fault_, json_shape_advice);
    if (typed_ != nullptr && !typed_->unreadable_column().empty())
      text += ". Its " + typed_->unreadable_column();
    throw BadRow(text);
  }

  void adopt(Reading reading) {
    if (text_ != nullptr && !may_stop_early(text_->header(), reading.roles))
      text_->require_whole_rows();
    if (typed_ != nullptr) choose_columns(*typed_, reading, options_);
    // After the first reading, notes wait for a full sample, since a few rows often mislead.
    if (!decoder_ || !sampler_.is_open()) tell(reading.notes);
    if (decoder_) {
      decoder_->use_reading(std::move(reading));
      return;
    }
    const char delimiter = text_ != nullptr    ? text_->reader().delimiter()
                           : typed_ != nullptr ? ','
                                               : '\0';
    const auto look_ahead = [this](std::vector<std::size_t> columns) {
      return sampler_.look_ahead(std::move(columns));
    };
    decoder_ = std::make_unique<RowDecoder>(
        std::move(reading), RowDecoder::Context{rows().place().name, delimiter, look_ahead},
        control());
    decoder_->use_zone(zone_);
  }

  void tell(std::span<const Note> notes) const {
    for (const auto& [severity, text] : notes)
      control().note(fmt::format("{}: {}", rows().place().name, text), severity);
  }

  /// Detects the reading again from the larger sample, and adopts it if it agrees on the rows
  /// already decoded. Otherwise throws AmbiguousInput, unless the sample is still too small to be
  /// sure.
  void check_again(bool has_new_keys) {
    try {
      Reading next = find_reading(sampler_.sample(), options_);
      if (decoder_ && !agrees_so_far(next)) {
        if (sampler_.is_conclusive()) stop(contradiction(next));
        return;
      }
      adopt(std::move(next));
    } catch (const std::invalid_argument& error) {
      fault_ = error.what();
      if (decoder_ && has_new_keys) {
        sampler_.forget_row();
        throw;
      }
      if (!decoder_ && !sampler_.is_open()) refuse_table();
      if (decoder_ && sampler_.is_conclusive()) stop(fault_);
    }
  }

  [[noreturn]] void stop(const std::string& cause) {
    is_contradicted_ = true;
    throw AmbiguousInput(cause);
  }

  [[nodiscard]] bool agrees_so_far(const Reading& next) const {
    const Reading& now = decoder_->reading();
    const std::size_t done = sampler_.rows_done();
    // Row order cannot change once reading starts, and nor can a running total's column, since each
    // size depends on the previous total.
    return now.newest_first == next.newest_first &&
           (done == 0 || now.roles[Role::total_volume] == next.roles[Role::total_volume]) &&
           give_same_events(now, next, sampler_.sample(), done, options_, options_.needed, false);
  }

  [[nodiscard]] std::string contradiction(const Reading& next) const {
    const Reading& now = decoder_->reading();
    const std::vector<Setting> settings = pinning_options(next, options_, now.roles);
    const std::string wanted =
        settings == pinning_options(now, options_) ? "its name as a file" : mention(settings);
    std::string cause;
    for (std::size_t role = 0; role < role_names.size() && cause.empty(); ++role) {
      const std::size_t column = next.roles.columns.at(role);
      if (column != no_column &&
          (column != now.roles.columns.at(role) || next.reasons.at(role) != now.reasons.at(role)))
        cause = fmt::format(" (column {} is the {}: {})", next.label(column), role_names.at(role),
                            next.reasons.at(role));
    }
    return fmt::format("the rows so far show that it has been read wrongly{}; give {}", cause,
                       wanted);
  }

  void decode(std::vector<Event>& events) override {
    std::span<const Cell> cells = rows().cells();
    if (sampler_.wants(cells)) [[unlikely]] {
      const bool has_new_keys = cells.size() > sampler_.sample().names.size();
      if (sampler_.take(cells, !decoder_ || !has_new_keys)) check_again(has_new_keys);
      cells = rows().cells();
      sampler_.pass_row();
    }
    if (decoder_) {
      decoder_->decode(cells, events);
      has_decoded_ = true;
    } else {
      control().leave_out("with no trade or quote among their keys");
    }
  }

  void decode_more(std::vector<Event>& events, std::vector<std::uint64_t>& lines) override {
    if (!has_decoded_ || sampler_.is_open() || rows().is_sparse()) return;
    if (!std::exchange(has_tried_plain_, true)) {
      const std::size_t width =
          text_ != nullptr ? text_->header().names.size() : typed_->columns().size();
      if (decoder_->has_plain_rows(width) &&
          (text_ == nullptr || text_->reader().delimiter() != ' '))
        plain_ = std::make_unique<PlainRows>(*decoder_, width);
    }
    if (!plain_ || (text_ != nullptr && !text_->is_between_rows())) return;
    const std::size_t first = events.size();
    text_ != nullptr ? plain_->read(text_->reader(), batch_size, events, lines)
                     : plain_->read(*typed_, batch_size, events, lines);
    decoder_->observe(std::span(events).subspan(first));
  }

  void finish(std::vector<Event>& /*events*/) override {
    const std::string& name = rows().place().name;
    try {
      if (sampler_.close()) check_again(false);
    } catch (const AmbiguousInput& error) {
      throw std::runtime_error(fmt::format("{}: {}", name, error.what()));
    }
    if (!decoder_) refuse_table();
    if (decoder_->stamps().has_passed_midnight())
      control().note(name + ": its times of day pass midnight, and go on to the next date");
    if (decoder_->stamps().lacks_seconds())
      control().warn(
          name + ": its stamps have no seconds, which a spreadsheet drops unless it shows them");
  }

  /// `rows()` downcast to each concrete type, or null if it is of another type.
  DelimitedRows* text_;
  TypedRows* typed_;
  FeedOptions options_;
  Sampler sampler_;
  /// Null while no reading has been found, for the reason in `fault_`.
  std::unique_ptr<RowDecoder> decoder_;
  std::string fault_;
  Zone zone_{""};
  InputInfo info_;
  bool is_contradicted_ = false;
  bool has_decoded_ = false;
  bool has_tried_plain_ = false;
  std::unique_ptr<PlainRows> plain_;
};

}  // namespace

std::unique_ptr<Rows> rows_in(LineReader& lines, ReadControl& control) {
  do {
    LineReader first = lines.preview();
    while (first.next()) {
      const std::string_view line = trim({first.text().data(), first.text().size()});
      if (starts_json_object(line))
        return std::make_unique<JsonRows>(std::move(lines), control.options.columns);
      if (line.find_first_not_of(",;|\t\" ") != std::string_view::npos)
        return rows_below_header(std::move(lines), control);
    }
  } while (lines.await_more());
  return nullptr;
}

std::unique_ptr<RowEventReader> open_table(std::unique_ptr<Rows> rows, const Location& location,
                                           Scan scan, ReadControl& control) {
  return std::make_unique<Table>(std::move(rows), location, std::move(scan), control);
}

}  // namespace durcast::detail
