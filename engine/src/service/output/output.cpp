#include "service/output/output.hpp"

namespace durcast::detail {

void Output::lose(const RecordBatch& batch) {
  struct Counter final : RecordTarget {
    bool begin_record(Symbol /*symbol*/, Time /*time*/) override {
      ++records;
      return false;
    }
    std::uint64_t records = 0;
  } counter;
  format().write(batch, counter);
  add_lost(counter.records);
}

void Output::add_lost(std::uint64_t records) {
  if (records > 0) change_status([records](OutputStatus& status) { status.lost += records; });
}

OutputStatus Output::status() const {
  const std::scoped_lock lock(status_mutex_);
  return status_;
}

void Output::change_status(const std::function<void(OutputStatus&)>& change) {
  const std::scoped_lock lock(status_mutex_);
  change(status_);
}

void Output::fail(const std::exception& error) {
  const std::scoped_lock lock(status_mutex_);
  if (failure_) return;
  failure_ = std::current_exception();
  status_.fault = error.what();
}

std::exception_ptr Output::failure() const {
  const std::scoped_lock lock(status_mutex_);
  return failure_;
}

}  // namespace durcast::detail
