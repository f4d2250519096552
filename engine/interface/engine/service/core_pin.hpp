#pragma once

#include <optional>
#include <vector>

namespace durcast::detail {

/// Pins the calling thread to one core until the pin is destroyed. Throws std::invalid_argument.
class CorePin {
 public:
  explicit CorePin(std::optional<unsigned> core);
  CorePin(const CorePin&) = delete;
  CorePin& operator=(const CorePin&) = delete;
  ~CorePin();

  /// The cores that the calling thread may use.
  static std::vector<unsigned> allowed();

 private:
  std::vector<unsigned> before_;
};

}  // namespace durcast::detail
