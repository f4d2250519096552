#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/read_control.hpp"
#include "decoding/reading.hpp"
#include "decoding/stamp_column.hpp"
#include "decoding/words.hpp"
#include "text/name_table.hpp"

namespace durcast::detail {

/// Turns the rows of one table into events, by every rule of its reading and of the options.
class RowDecoder {
 public:
  /// What is known about the table apart from its cells.
  struct Context {
    /// The input's name, for notes.
    std::string name;
    /// The field delimiter, a hint to the decimal mark. Zero means a point, unless --decimal is
    /// set.
    char delimiter = 0;
    /// Makes a look-ahead over the given columns. The function may be empty.
    std::function<LookAhead(std::vector<std::size_t> columns)> look_ahead;
  };

  RowDecoder(Reading reading, Context context, ReadControl& control);

  /// Switches to a new reading, which must give the same events for the rows decoded so far.
  void use_reading(Reading reading);
  [[nodiscard]] const Reading& reading() const { return reading_; }
  /// Sets the zone of stamps, unless they have their own.
  void use_zone(const Zone& zone);

  /// Appends a row's events. Throws std::invalid_argument, or AmbiguousInput.
  void decode(std::span<const Cell> cells, std::vector<Event>& events);

  // The functions below support the fast path, PlainRows.

  /// Whether the fast path applies: every complete row gives a quote (if there is a bid column) and
  /// then a trade (if the table has trades), independently of other rows. The columns from `width`
  /// on are constants.
  [[nodiscard]] bool has_plain_rows(std::size_t width) const;
  /// Updates each symbol's last quote from events that the fast path has decoded.
  void observe(std::span<const Event> events);
  [[nodiscard]] StampColumn& stamps() { return stamps_; }
  [[nodiscard]] const NumberReader& numbers() const { return numbers_; }
  /// The symbol of the latest row.
  [[nodiscard]] Symbol symbol() const { return symbol_; }
  /// Null for a symbol that has had no row yet.
  [[nodiscard]] const Symbol* known_symbol(std::string_view name) const {
    return symbols_.known(name);
  }
  /// The taker's side, from a word of the side column. Empty for one that is no side.
  [[nodiscard]] std::optional<Side> side_in(std::string_view word) const;
  /// Records a trade's venue. Returns false once the user has been warned about mixed venues, after
  /// which further calls are unnecessary.
  bool observe_venue(Symbol symbol, std::string_view venue);

 private:
  /// The state that carries over from a symbol's earlier rows.
  struct Earlier {
    Price bid;
    Price ask;
    /// The last running total; negative before the first.
    Int128 total_volume = -1;
    /// The day's highest total. A snapshot that arrives late has a lower one.
    Int128 highest_total = -1;
    Time total_time;
    /// The current and previous contracts, as `id_of` gives them. Zero is none.
    std::uint64_t contract = 0;
    std::uint64_t last_contract = 0;
  };

  [[nodiscard]] const Cell& cell(Role role) const {
    return reading_.roles[role] < cells_.size() ? cells_[reading_.roles[role]] : absent_;
  }
  /// Whether the current row has such a field, even a blank one.
  [[nodiscard]] bool has(Role role) const { return !cell(role).is_absent(); }
  [[nodiscard]] bool is_blank(Role role) const { return cell(role).is_blank(); }
  [[nodiscard]] bool is_blank_or_zero(Role role) const;
  /// The cell's text, valid until the next call.
  std::string_view word(Role role) { return cell(role).label(room_); }

  void blank_zeros();
  bool leave_out(std::string_view reason);
  bool has_tick_fields();
  bool passes_options();
  RowType row_type();
  [[nodiscard]] bool may_be_trade(RowType type) const;
  bool is_tick(RowType type);
  void find_symbol();
  Time read_time();
  void mark_roll(Time time, std::vector<Event>& events);
  void add_covariates(Time time, std::vector<Event>& events);
  void add_quote(Time time, std::vector<Event>& events);
  void add_side_of_quote(RowType type, Time time, std::vector<Event>& events);
  bool shows_trade(bool has_quote);
  void add_trade(Time time, std::vector<Event>& events);
  bool take_size(Event& trade);
  bool take_rise_of_total(Event& trade);
  Side taker_side();
  /// These three are empty where the value cannot be read and is not needed.
  std::optional<Int128> number(Role role, bool needed);
  std::optional<Int128> any_number(Role role, bool needed);
  std::optional<Price> price(Role role);
  [[nodiscard]] std::uint64_t whole(Role role) const;
  /// Refuses the row if the value is needed, and otherwise warns of the first such value.
  void refuse_if_needed(Role role, bool needed, const std::string& fault);

  Reading reading_;
  Context context_;
  ReadControl& control_;
  const FeedOptions& options_;
  Zone zone_{""};
  NumberReader numbers_{"", 0, {}};
  StampColumn stamps_{"", {}, {}};
  /// The column of each of `options_.covariates`.
  std::vector<std::size_t> covariate_columns_;
  bool filtered_;
  bool pools_venues_ = false;
  bool rounds_sizes_ = false;
  bool lacks_prices_ = false;
  /// By role: whether an unreadable value has been warned about.
  std::array<bool, role_names.size()> warned_{};

  /// The current row's cells and symbol.
  std::span<const Cell> cells_;
  Symbol symbol_;
  Cell absent_;
  std::vector<Cell> blanked_;
  std::string room_;
  NameTable<Symbol> symbols_;
  NameTable<RowType> types_;
  /// The venue of each symbol's latest trade, by symbol index.
  std::vector<std::string> latest_venues_;
  /// By symbol index.
  std::vector<Earlier> earlier_;
};

/// A whole number as it is, a hash of any other label, and zero for a blank or a placeholder such
/// as -1.
std::uint64_t id_of(const Cell& cell);

}  // namespace durcast::detail
