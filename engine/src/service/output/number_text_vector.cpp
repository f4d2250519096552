#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include <feeds/digits.hpp>

#include "service/output/number_text.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "service/output/number_text_vector.cpp"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Doubles = hn::CappedTag<double, 8>;
using Integers = hn::Rebind<std::int32_t, Doubles>;

/// Numbers whose first digit is outside these powers of ten are printed with an exponent.
constexpr int least_exponent = -6;
constexpr int exponents = 13;
/// `forms` is indexed by sign and exponent, followed by these two special cases.
constexpr int no_number = 2 * exponents;
constexpr int unusual = no_number + 1;

/// How a number of one sign and size is laid out.
struct Form {
  /// For each byte of the text, its index in the eight digits followed by "0.-".
  std::array<std::uint8_t, 16> sources;
  /// By the number of trailing zeros.
  std::array<std::uint8_t, 16> lengths;
};

constexpr Form form_of(bool negative, int exponent) {
  constexpr std::uint8_t zero = 8;
  constexpr std::uint8_t point = 9;
  constexpr std::uint8_t minus = 10;
  Form form{};
  std::uint8_t at = 0;
  if (negative) form.sources[at++] = minus;
  for (int place = 0; place > exponent; --place) {
    form.sources[at++] = zero;
    if (place == 0) form.sources[at++] = point;
  }
  for (std::uint8_t digit = 0; digit < 8; ++digit) {
    if (digit == exponent + 1 && exponent >= 0) form.sources[at++] = point;
    form.sources[at++] = digit;
    form.lengths[7 - digit] =
        digit < exponent ? static_cast<std::uint8_t>(at + exponent - digit) : at;
  }
  return form;
}

constexpr auto forms = [] {
  std::array<Form, unusual + 1> all{};
  for (int i = 0; i < no_number; ++i)
    all[i] = form_of(i >= exponents, least_exponent + i % exponents);
  return all;
}();

/// `spread_digits` of each lane's whole number.
HWY_INLINE void store_digits(hn::Vec<Doubles> number, std::uint64_t* digits) {
#if HWY_TARGET == HWY_SCALAR
  *digits = spread_digits(static_cast<std::uint32_t>(hn::GetLane(number)));
#else
  constexpr Doubles tag;
  constexpr hn::RebindToUnsigned<Doubles> words;
  constexpr hn::Repartition<std::uint16_t, Doubles> shorts;
  // Adding this leaves a whole number in the lowest bits.
  const auto rounder = hn::Set(tag, 0x1p52);
  const auto first =
      hn::MulAdd(number - hn::Set(tag, 4999.5), hn::Set(tag, 1e-4), hn::Set(tag, 0x1.8p52));
  const auto second =
      hn::NegMulAdd(first - hn::Set(tag, 0x1.8p52), hn::Set(tag, 1e4), number) + rounder;
  const auto halves =
      hn::BitCast(shorts, hn::Or(hn::And(hn::BitCast(words, first), hn::Set(words, 0xFFFF)),
                                 hn::ShiftLeft<32>(hn::BitCast(words, second))));
  const auto hundreds = hn::ShiftRight<3>(hn::MulHigh(halves, hn::Set(shorts, 5243)));
  const auto rest = halves - hundreds * hn::Set(shorts, 100);
  const auto pairs =
      hn::Or(hundreds, hn::BitCast(shorts, hn::ShiftLeft<16>(hn::BitCast(words, rest))));
  const auto tens = hn::MulHigh(pairs, hn::Set(shorts, 6554));
  hn::StoreU(hn::BitCast(words, hn::Or(tens, hn::ShiftLeft<8>(pairs - tens * hn::Set(shorts, 10)))),
             words, digits);
#endif
}

HWY_INLINE void find_digits(const double* values, std::size_t count, std::uint64_t* digits,
                            std::int32_t* form_numbers) {
  constexpr Doubles tag;
  const auto all = [tag](double x) HWY_ATTR { return hn::Set(tag, x); };
  for (std::size_t i = 0; i < count; i += hn::Lanes(tag)) {
    const auto size = hn::Abs(hn::LoadU(tag, values + i));
    const auto usual = hn::And(size >= all(1e-6), size < all(9e6));
    // A binary search for the exact power of ten that gives the value eight digits before the
    // point.
    auto factor = all(1);
    auto exponent = all(7);
    const auto scale_up = [&](double power, double places) HWY_ATTR {
      const auto fits = size * factor < all(1e8 / power);
      factor = hn::IfThenElse(fits, factor * all(power), factor);
      exponent = exponent - hn::IfThenElseZero(fits, all(places));
    };
    scale_up(1e7, 7);
    scale_up(1e4, 4);
    scale_up(1e2, 2);
    scale_up(1e1, 1);
    const auto number = (size * factor + all(0x1p52)) - all(0x1p52);
    const auto carries = number == all(1e8);
    exponent = hn::Max(exponent + hn::IfThenElseZero(carries, all(1)), all(least_exponent));
    const auto form =
        exponent + hn::IfThenElse(hn::LoadU(tag, values + i) < all(0),
                                  all(exponents - least_exponent), all(-least_exponent));
    const auto other = hn::IfThenElse(hn::IsNaN(size), all(no_number), all(unusual));
    hn::StoreU(hn::DemoteTo(Integers{}, hn::IfThenElse(usual, form, other)), Integers{},
               form_numbers + i);
    store_digits(hn::IfThenElse(carries, all(1e7), hn::IfThenElseZero(usual, number)), digits + i);
  }
}

HWY_INLINE void lay_out(std::uint64_t digits, const Form& form, NumberText& text) {
  const std::array<std::uint64_t, 2> characters = {digits | zero_characters,
                                                   '0' | '.' << 8 | '-' << 16};
#if HWY_TARGET == HWY_SCALAR
  for (std::size_t i = 0; i < text.bytes.size(); ++i)
    text.bytes[i] = reinterpret_cast<const char*>(characters.data())[form.sources[i]];
#else
  constexpr hn::Full128<std::uint64_t> words;
  constexpr hn::Full128<std::uint8_t> bytes;
  const auto source = hn::BitCast(bytes, hn::InterleaveLower(words, hn::Set(words, characters[0]),
                                                             hn::Set(words, characters[1])));
  hn::StoreU(hn::TableLookupBytes(source, hn::LoadU(bytes, form.sources.data())), bytes,
             reinterpret_cast<std::uint8_t*>(text.bytes.data()));
#endif
  text.length = form.lengths[static_cast<unsigned>(__builtin_clzll(digits | 1)) / 8];
}

[[gnu::noinline]] void print_unusual(double value, NumberText& text) {
  text.length = fmt::format_to_n(text.bytes.data(), text.bytes.size(), "{:.8g}",
                                 std::clamp(value, -1e308, 1e308))
                    .size;
}

void print_all(const double* values, std::size_t count, NumberText* texts) {
  constexpr std::size_t run = 64;
  std::array<std::uint64_t, run> digits;
  std::array<std::int32_t, run> form_numbers;
  for (std::size_t first = 0; first < count; first += run) {
    const std::size_t some = std::min(run, count - first);
    find_digits(values + first, some, digits.data(), form_numbers.data());
    for (std::size_t i = 0; i < some; ++i) {
      lay_out(digits[i], forms[form_numbers[i]], texts[first + i]);
      if (form_numbers[i] == unusual) [[unlikely]] {
        print_unusual(values[first + i], texts[first + i]);
      }
    }
  }
}

}  // namespace
}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace durcast::detail {

HWY_EXPORT(print_all);

void print_numbers(const double* values, std::size_t count, NumberText* texts) {
  HWY_DYNAMIC_DISPATCH(print_all)(values, count, texts);
}

}  // namespace durcast::detail
#endif
