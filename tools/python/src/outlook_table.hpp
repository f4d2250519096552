#pragma once

#include "module.hpp"

namespace durcast::python {

/// Gathers the quantiles of outlooks into one row for each asked time and symbol.
class OutlookTable {
 public:
  /// Each size gets the columns of its time to volume. Throws std::invalid_argument.
  OutlookTable(const Engine& engine, std::vector<double> sizes);

  /// Records every symbol's outlook at `time`, which is at index `place` among the requested times.
  void add(const Engine& engine, std::size_t place, Time time);
  /// A symbol gets a row of nulls at any time before its first event.
  [[nodiscard]] Columns finish(std::span<const Symbol> symbols) &&;

 private:
  /// A column's name, such as return_5m_q05. The level is 0 unless it is a quantile's.
  struct Name {
    std::string_view quantity;
    std::string_view of;
    double level = 0;
  };
  using Visit = std::function<void(const Name&, double)>;
  struct Answers {
    Time time;
    std::vector<Symbol> symbols;
    std::vector<double> numbers;
  };

  void for_each_number(const Outlook* outlook, const Visit& visit) const;

  std::vector<double> levels_;
  std::vector<Duration> horizons_;
  std::vector<double> sizes_;
  std::vector<std::string> streams_;
  std::vector<Answers> answers_;
};

}  // namespace durcast::python
