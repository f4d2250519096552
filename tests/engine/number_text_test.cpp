#include "service/output/number_text.hpp"

#include <random>

#include <hwy/targets.h>

#include "support/catch.hpp"

namespace {

std::string text_of(double value) {
  std::array<char, durcast::detail::max_number_length> text{};
  return {text.data(), durcast::detail::write_number(text.data(), value)};
}

}  // namespace

TEST_CASE("numbers are written to eight digits, without trailing zeros") {
  const auto target = GENERATE(from_range(hwy::SupportedAndGeneratedTargets()));
  hwy::SetSupportedTargetsForTest(target);
  for (const auto& [value, text] :
       std::initializer_list<std::pair<double, const char*>>{{0, "0"},
                                                             {1, "1"},
                                                             {-2.5, "-2.5"},
                                                             {1200, "1200"},
                                                             {0.001, "0.001"},
                                                             {9.999999999, "10"},
                                                             {0.0999999999, "0.1"},
                                                             {1234567.891, "1234567.9"},
                                                             {1.23456789e-6, "0.0000012345679"},
                                                             {1e-300, "1e-300"},
                                                             {1e-6, "0.000001"},
                                                             {-1.23456789e-6, "-0.0000012345679"},
                                                             {-1.2345678e-100, "-1.2345678e-100"},
                                                             {HUGE_VAL, "1e+308"}}) {
    CHECK(text_of(value) == text);
  }
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> exponent(-9, 9);
  double worst = 0;
  for (int i = 0; i < 200'000; ++i) {
    const double value = (i % 2 == 0 ? 1 : -1) * std::pow(10, exponent(random));
    const double unit = std::pow(10, std::floor(std::log10(std::abs(value))) - 7);
    worst = std::max(worst, std::abs(std::stod(text_of(value)) - value) / unit);
  }
  CHECK(worst == within(0.5, 1e-3));
  hwy::SetSupportedTargetsForTest(0);
}
