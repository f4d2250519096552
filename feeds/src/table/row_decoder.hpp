#pragma once

#include <span>
#include <string>
#include <vector>

#include "read_control.hpp"
#include "table/layout.hpp"
#include "table/stamp_column.hpp"
#include "table/words.hpp"
#include "text/name_table.hpp"

namespace durcast::detail {

/// Turns the rows of one table into events, by every rule of its layout and of the options.
class RowDecoder {
 public:
  /// `name` is the input's. It passes the layout's notes on, and reads by it until `use_layout`.
  /// The layout must outlive it.
  RowDecoder(std::string name, const TableLayout& layout, NumberReader numbers,
             LookAhead dates_ahead, ReadControl& control);

  /// For a table whose rows differ in their columns.
  void use_layout(const TableLayout& layout);
  /// From now on each quote carries its venue, for a QuoteConsolidator.
  void mark_venues() { quotes_by_venue_ = true; }
  /// Sets the zone of stamps, unless the table has its own.
  void use_zone(const Zone& zone);

  /// Appends a row's events. 8 bytes must be readable after each field. Throws
  /// std::invalid_argument, or AmbiguousInput.
  void decode(std::span<const std::string_view> fields, std::vector<Event>& events);

  // For a quicker reader of plain rows.

  /// Whether neither the layout nor an option has a rule for rows that have all their values.
  [[nodiscard]] bool rows_may_be_plain() const { return !filtered_ && layout_->has_plain_rows(); }
  /// Takes the events from `first` on, which that reader has made, and leaves out resent trades.
  /// `places` ends with the place of each, and is kept in step.
  void adopt(std::vector<Event>& events, std::size_t first, std::vector<std::uint64_t>& places);
  [[nodiscard]] StampColumn& stamps() { return stamps_; }
  [[nodiscard]] const NumberReader& numbers() const { return numbers_; }
  [[nodiscard]] Symbol default_symbol() const { return symbol_; }
  /// Null for a symbol that has had no row yet.
  [[nodiscard]] const Symbol* known_symbol(std::string_view name) const {
    return symbols_.known(name);
  }
  /// The taker's side, from the text of the layout's side column. Throws std::invalid_argument.
  [[nodiscard]] Side side_in(std::string_view text) const;
  /// Takes a trade's venue. False once the user has been warned of several, and no more are needed.
  bool see_venue(Symbol symbol, std::string_view venue);

 private:
  /// What a row may leave unsaid, since an earlier one of its symbol said it.
  struct Earlier {
    Price bid;
    Price ask;
    /// Negative before the first.
    Int128 total_volume = -1;
    /// Of the day. The total falls below it in a snapshot that comes late.
    Int128 highest_total = -1;
    Time total_time;
  };

  [[nodiscard]] bool has(Role role) const { return layout_->has(role); }
  [[nodiscard]] std::string_view field(Role role) const {
    return has(role) ? fields_[(*layout_)[role]] : std::string_view{};
  }
  /// Zero, or missing.
  [[nodiscard]] bool is_nothing(Role role) const;
  void blank_zeros();
  bool leave_out(std::string_view reason);
  bool passes_options();
  RowType row_type();
  [[nodiscard]] bool may_be_trade(RowType type) const;
  bool is_tick(RowType type);
  Symbol find_symbol();
  Time read_time();
  void add_quote(Symbol symbol, Time time, std::vector<Event>& events);
  void add_side_of_quote(RowType type, Symbol symbol, Time time, std::vector<Event>& events);
  bool shows_trade(bool has_quote);
  void add_trade(Symbol symbol, Time time, std::vector<Event>& events);
  bool take_size(Event& trade);
  bool take_rise_of_total(Event& trade);
  [[nodiscard]] Side taker_side() const;
  bool is_resent(Event& trade);
  void drop_resent(std::vector<Event>& events, std::size_t first,
                   std::vector<std::uint64_t>& places);
  Int128 number(Role role);
  Price price(Role role);
  void excuse_or_refuse(Role role, DecimalFault fault);
  [[nodiscard]] std::uint64_t whole(Role role) const;
  [[noreturn]] void refuse(Role role, DecimalFault fault) const;

  std::string name_;
  ReadControl& control_;
  const FeedOptions& options_;
  /// These four are of the current row.
  const TableLayout* layout_ = nullptr;
  std::span<const std::string_view> fields_;
  bool trades_ = false;
  bool filtered_ = false;

  bool own_zone_;
  bool unordered_;
  bool marks_trades_;
  bool quotes_by_venue_ = false;
  bool pools_venues_ = false;
  bool rounds_sizes_ = false;
  NumberReader numbers_;
  StampColumn stamps_;
  Symbol symbol_;
  NameTable<Symbol> symbols_;
  NameTable<RowType> types_;
  std::string joined_;
  std::vector<std::string_view> blanked_;
  /// By symbol index.
  std::vector<std::string> latest_venues_;
  /// By symbol index.
  std::vector<Earlier> earlier_;
  /// Hashes of recent trades, by id.
  std::vector<std::uint64_t> recent_trades_;
};

}  // namespace durcast::detail
