#include <stdexcept>

#include <fmt/format.h>

#include <feeds/text.hpp>

#include "formats/formats.hpp"

namespace durcast::detail {
namespace {

class DurationSeries final : public EventReader {
 public:
  explicit DurationSeries(std::unique_ptr<Rows> rows) : rows_(std::move(rows)) {
    if (!is_duration_series(*rows_))
      rows_->place().fail("a series of durations has the one column 'duration'");
  }

  [[nodiscard]] InputInfo info() const override {
    return {.name = rows_->place().name,
            .format = "durations",
            .columns = {"duration"},
            .durations = true};
  }

  bool read(std::vector<Event>& /*events*/) override {
    throw std::runtime_error(
        rows_->place().name +
        ": it is a series of durations, not ticks; it can be fitted but not replayed");
  }

  void read_durations(std::vector<double>& seconds) override {
    while (rows_->next()) {
      const Cell& cell = rows_->cells().back();
      const double value = cell.rough_number();
      if (!(value > 1e-100 && value < 1e100))
        rows_->place().fail(
            fmt::format("duration {} is not a positive number", in_quotes(cell.label())));
      seconds.push_back(value);
    }
  }

 private:
  std::unique_ptr<Rows> rows_;
};

}  // namespace

bool is_duration_series(const Rows& rows) {
  // An index column without a name may come first.
  const std::vector<std::string>& fields = rows.names();
  return (fields.size() == 1 || (fields.size() == 2 && fields[0].empty())) &&
         lower_case(fields.back()) == "duration";
}

std::unique_ptr<EventReader> open_duration_series(std::unique_ptr<Rows> rows) {
  return std::make_unique<DurationSeries>(std::move(rows));
}

}  // namespace durcast::detail
