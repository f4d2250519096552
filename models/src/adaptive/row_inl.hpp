// Rows of numbers that fill several vectors. Each operation is done on all of a row's vectors
// before the next begins, so their chains of arithmetic overlap. Highway includes this once for
// each instruction set.
#if defined(DURCAST_ROW_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef DURCAST_ROW_INL
#undef DURCAST_ROW_INL
#else
#define DURCAST_ROW_INL
#endif

#include <limits>

#include "mixture.hpp"
#include "numeric/lanes_inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace durcast::detail::HWY_NAMESPACE {

/// At most 256 bits, which leaves a row of components more than one vector.
template <class Number>
using TagOf = hn::CappedTag<Number, 32 / sizeof(Number)>;

template <class Number, std::size_t Size = Mixture::size>
struct Row {
  using Tag = TagOf<Number>;
  using Vector = hn::Vec<Tag>;
  static constexpr std::size_t lanes = hn::MaxLanes(Tag{});
  static constexpr std::size_t vectors = Size / lanes;

  Row() = default;
  HWY_INLINE explicit Row(Number value) {
    for (Vector& part : parts) part = hn::Set(Tag{}, value);
  }
  template <class Stored>
  HWY_INLINE explicit Row(const Stored* from) {
    for (std::size_t v = 0; v < vectors; ++v) {
      if constexpr (std::is_same_v<Stored, Number>) {
        parts[v] = hn::LoadU(Tag{}, from + v * lanes);
      } else {
        parts[v] = hn::PromoteTo(Tag{}, hn::LoadU(hn::Rebind<Stored, Tag>{}, from + v * lanes));
      }
    }
  }
  template <class Stored>
  HWY_INLINE explicit Row(const std::array<Stored, Size>& from) : Row(from.data()) {}

  template <class Stored>
  HWY_INLINE void store(Stored* to) const {
    constexpr hn::Rebind<Stored, Tag> stored;
    for (std::size_t v = 0; v < vectors; ++v) {
      if constexpr (std::is_same_v<Stored, Number>) {
        hn::StoreU(parts[v], stored, to + v * lanes);
      } else {
        hn::StoreU(hn::DemoteTo(stored, parts[v]), stored, to + v * lanes);
      }
    }
  }
  template <class Stored>
  HWY_INLINE void store(std::array<Stored, Size>& to) const {
    store(to.data());
  }

  /// The lane-wise sum of the row's vectors.
  [[nodiscard]] HWY_INLINE Vector folded() const {
    Vector sum = parts[0];
    for (std::size_t v = 1; v < vectors; ++v) sum = sum + parts[v];
    return sum;
  }
  [[nodiscard]] HWY_INLINE Number total() const { return sum_of_lanes(Tag{}, folded()); }
  /// The same as (*this * other).folded(), in fewer instructions.
  [[nodiscard]] HWY_INLINE Vector folded_with(const Row& other) const {
    Vector sum = parts[0] * other.parts[0];
    for (std::size_t v = 1; v < vectors; ++v) sum = hn::MulAdd(parts[v], other.parts[v], sum);
    return sum;
  }
  /// Adds (*this * other).folded() to `sum`.
  [[nodiscard]] HWY_INLINE Vector folded_with(const Row& other, Vector sum) const {
    for (std::size_t v = 0; v < vectors; ++v) sum = hn::MulAdd(parts[v], other.parts[v], sum);
    return sum;
  }

  /// The row whose vector v is make(v).
  template <class Make>
  HWY_INLINE static Row of(const Make& make) {
    Row row;
#pragma GCC unroll 8
    for (std::size_t v = 0; v < vectors; ++v) row.parts[v] = make(v);
    return row;
  }

  Vector parts[vectors];
};

template <class Number, std::size_t Size>
Row(const std::array<Number, Size>&) -> Row<Number, Size>;

template <class T>
inline constexpr bool is_row = false;
template <class Number, std::size_t Size>
inline constexpr bool is_row<Row<Number, Size>> = true;

/// The first of these types that is a row. The others are rows like it, or numbers.
template <class... T>
struct FirstRow {};
template <class First, class... Rest>
struct FirstRow<First, Rest...> : FirstRow<Rest...> {};
template <class Number, std::size_t Size, class... Rest>
struct FirstRow<Row<Number, Size>, Rest...> {
  using Type = Row<Number, Size>;
};
template <class... T>
using RowOf = FirstRow<T...>::Type;

template <class Result, class T>
HWY_INLINE Result::Vector part_of(const T& x, std::size_t v) {
  if constexpr (is_row<T>) {
    return x.parts[v];
  } else {
    return hn::Set(typename Result::Tag{}, static_cast<hn::TFromD<typename Result::Tag>>(x));
  }
}

#define DURCAST_ON_ROWS(name, operation)                                             \
  template <class... T, class Result = RowOf<T...>>                                  \
  HWY_INLINE Result name(const T&... x) {                                            \
    return Result::of([&](std::size_t v)                                             \
                          HWY_ATTR { return operation(part_of<Result>(x, v)...); }); \
  }
DURCAST_ON_ROWS(plus, hn::Add)
DURCAST_ON_ROWS(minus, hn::Sub)
DURCAST_ON_ROWS(times, hn::Mul)
DURCAST_ON_ROWS(over, hn::Div)
DURCAST_ON_ROWS(lesser, hn::Min)
DURCAST_ON_ROWS(greater, hn::Max)
/// a b + c, a b − c, and c − a b.
DURCAST_ON_ROWS(mul_add, hn::MulAdd)
DURCAST_ON_ROWS(mul_sub, hn::MulSub)
DURCAST_ON_ROWS(neg_mul_add, hn::NegMulAdd)
/// 1 / √x, to three digits.
DURCAST_ON_ROWS(per_root, hn::ApproximateReciprocalSqrt)
#undef DURCAST_ON_ROWS

template <class A, class B>
HWY_INLINE RowOf<A, B> operator+(const A& a, const B& b) {
  return plus(a, b);
}
template <class A, class B>
HWY_INLINE RowOf<A, B> operator-(const A& a, const B& b) {
  return minus(a, b);
}
template <class A, class B>
HWY_INLINE RowOf<A, B> operator*(const A& a, const B& b) {
  return times(a, b);
}
template <class A, class B>
HWY_INLINE RowOf<A, B> operator/(const A& a, const B& b) {
  return over(a, b);
}
template <class X, class Limit>
HWY_INLINE RowOf<X> within(const X& x, Limit low, Limit high) {
  return lesser(greater(x, low), high);
}

/// Evaluates a polynomial whose coefficients `terms` start with the constant term.
template <class X, std::size_t Terms>
HWY_INLINE RowOf<X> polynomial(const X& x, const std::array<double, Terms>& terms) {
  X sum = mul_add(x, terms[Terms - 1], terms[Terms - 2]);
#pragma GCC unroll 12
  for (std::size_t i = Terms - 2; i > 0; --i) sum = mul_add(sum, x, terms[i - 1]);
  return sum;
}

/// The polynomial that is closest, or nearly so, to 2^x between −½ and ½. Its relative error is
/// 1e-4 at degree 3, 1e-7 at 5, 3e-9 at 6 and 2e-14 at 9. It is Taylor's series, with each higher
/// power traded for lower ones by taking away a multiple of Chebyshev's polynomial.
template <std::size_t Degree>
inline constexpr auto terms_of_power = [] {
  constexpr std::size_t size = Degree + 5;
  std::array<double, size> series{1};
  for (std::size_t i = 1; i < size; ++i)
    series[i] = series[i - 1] * std::numbers::ln2 / static_cast<double>(i);
  // T(n, 2x), by T(n + 1) = 4x T(n) − T(n − 1).
  std::array<std::array<double, size>, size> chebyshev{{{1}, {0, 2}}};
  for (std::size_t n = 2; n < size; ++n) {
    for (std::size_t i = 0; i <= n; ++i)
      chebyshev[n][i] = (i > 0 ? 4 * chebyshev[n - 1][i - 1] : 0) - chebyshev[n - 2][i];
  }
  for (std::size_t n = size - 1; n > Degree; --n) {
    const double multiple = series[n] / chebyshev[n][n];
    for (std::size_t i = 0; i <= n; ++i) series[i] -= multiple * chebyshev[n][i];
  }
  std::array<double, Degree + 1> terms{};
  std::copy_n(series.begin(), terms.size(), terms.begin());
  return terms;
}();

/// Adding this constant rounds a number, and leaves the integer in the mantissa's lowest bits.
template <class Number>
inline constexpr auto rounder =
    static_cast<Number>(3ULL << (std::numeric_limits<Number>::digits - 2));

template <std::size_t Degree, class Number, std::size_t Size>
HWY_INLINE Row<Number, Size> power_from(const Row<Number, Size>& rounded,
                                        const Row<Number, Size>& fraction) {
  constexpr hn::RebindToUnsigned<TagOf<Number>> bits;
  constexpr int fraction_bits = std::numeric_limits<Number>::digits - 1;
  const auto power = polynomial(fraction, terms_of_power<Degree>);
  return Row<Number, Size>::of([&](std::size_t v) HWY_ATTR {
    return hn::BitCast(TagOf<Number>{},
                       hn::BitCast(bits, power.parts[v]) +
                           hn::ShiftLeft<fraction_bits>(hn::BitCast(bits, rounded.parts[v])));
  });
}

/// 2^(y + Shift), which must be a normal number.
template <std::size_t Degree, int Shift = 0, class Number, std::size_t Size>
HWY_INLINE Row<Number, Size> two_to(const Row<Number, Size>& y) {
  constexpr Number shifted = rounder<Number> + Shift;
  const auto rounded = y + shifted;
  return power_from<Degree>(rounded, y - (rounded - shifted));
}

/// e^x, which must be a normal number.
template <std::size_t Degree, std::size_t Size>
HWY_INLINE Row<float, Size> e_to(const Row<float, Size>& x) {
  const auto rounded = mul_add(x, std::numbers::log2e, rounder<float>);
  return power_from<Degree>(rounded, mul_add(x, std::numbers::log2e, rounder<float> - rounded));
}

/// Writes the total of each of four vectors.
template <class Vector, class Number>
HWY_INLINE void store_totals(Vector a, Vector b, Vector c, Vector d, Number* to) {
  constexpr TagOf<Number> tag;
  constexpr std::size_t lanes = hn::MaxLanes(tag);
#if HWY_TARGET != HWY_SCALAR
  const auto pairs = [](auto in, auto x, auto y) HWY_ATTR {
    return hn::InterleaveLower(in, x, y) + hn::InterleaveUpper(in, x, y);
  };
  if constexpr (lanes * sizeof(Number) == 32) {
    const Vector ab = pairs(tag, a, b);
    const Vector cd = pairs(tag, c, d);
    if constexpr (lanes == 4) {
      hn::StoreU(hn::ConcatLowerLower(tag, cd, ab) + hn::ConcatUpperUpper(tag, cd, ab), tag, to);
    } else {
      constexpr TagOf<double> wide;
      constexpr hn::Half<TagOf<Number>> half;
      const auto first = hn::BitCast(wide, ab);
      const auto second = hn::BitCast(wide, cd);
      const Vector all = hn::BitCast(tag, hn::InterleaveLower(wide, first, second)) +
                         hn::BitCast(tag, hn::InterleaveUpper(wide, first, second));
      hn::StoreU(hn::LowerHalf(half, all) + hn::UpperHalf(half, all), half, to);
    }
    return;
  }
#endif
  static_cast<void>(lanes);
  for (const Vector x : {a, b, c, d}) *to++ = sum_of_lanes(tag, x);
}

}  // namespace durcast::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
