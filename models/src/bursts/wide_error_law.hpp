#pragma once

#include "laws/law_entry.hpp"

namespace durcast::detail {

/// An error law in WideDuals. Its table carries derivatives only with respect to the location and
/// the shape parameters, and the chain rule extends them to every search coordinate.
class WideErrorLaw {
 public:
  WideErrorLaw(const LawEntry& law, std::span<const WideDual> shapes)
      : shapes_(shapes.begin(), shapes.end()), law_(law.build(with_own_slopes(shapes))) {}

  [[nodiscard]] WideDual log_mass(const Wait& wait, const WideDual& location) const {
    Dual own_location = location.value;
    own_location.slope.back() = 1;
    const Dual own = law_.score(wait, own_location).log_mass;
    WideDual wide = chain(own.value, location, own.slope.back());
    for (std::size_t i = 0; i < shapes_.size(); ++i)
      wide = chain(wide.value, wide, 1, shapes_[i], own.slope[i]);
    return wide;
  }

 private:
  static std::vector<Dual> with_own_slopes(std::span<const WideDual> shapes) {
    std::vector<Dual> own;
    for (std::size_t i = 0; i < shapes.size(); ++i) own.emplace_back(shapes[i].value).slope[i] = 1;
    return own;
  }

  std::vector<WideDual> shapes_;
  ErrorLaw<Dual> law_;
};

}  // namespace durcast::detail
