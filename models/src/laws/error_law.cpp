#include "laws/error_law.hpp"

#include <stdexcept>

namespace durcast::detail {
namespace {

constexpr double buckets_per_spread = 8;
constexpr std::size_t max_pieces = 255;
/// The relative error allowed in the interpolated density. The CDF's is some 100 times smaller.
constexpr double tolerance = 1e-9;
/// The table ends where the density has fallen to this share of its peak.
constexpr double negligible = 1e-8;

/// basis[j][i] is the coefficient of t^i in the polynomial that is 1 at node j and 0 at the rest.
constexpr auto basis = [] {
  std::array<Nodes, node_count> result{};
  for (std::size_t j = 0; j < node_count; ++j) {
    Nodes& terms = result[j];
    terms[0] = 1;
    for (std::size_t other = 0; other < node_count; ++other) {
      if (other == j) continue;
      for (std::size_t i = node_count; i-- > 0;) {
        terms[i] = ((i > 0 ? terms[i - 1] : 0) - legendre_nodes[other] * terms[i]) /
                   (legendre_nodes[j] - legendre_nodes[other]);
      }
    }
  }
  return result;
}();

template <class T>
ErrorLaw<T>::Piece interpolate(const LogDensity<T>& density, double middle, double half) {
  typename ErrorLaw<T>::Piece piece{.end = middle + half, .middle = middle};
  for (std::size_t j = 0; j < node_count; ++j) {
    const T height = exp(density(middle + half * legendre_nodes[j]));
    for (std::size_t i = 0; i < node_count; ++i) piece.terms[i] += basis[j][i] * height;
  }
  double power = 1;
  for (std::size_t i = 0; i < node_count; ++i, power *= half) {
    piece.terms[i] = piece.terms[i] / (power * static_cast<double>(i + 1));
  }
  return piece;
}

[[noreturn]] void refuse() {
  throw std::invalid_argument("its distribution is too extreme to be evaluated accurately");
}

}  // namespace

template <class T>
ErrorLaw<T>::ErrorLaw(std::unique_ptr<const LogDensity<T>> density)
    : density_(std::move(density)), bulk_(density_->bulk()) {
  if (!std::isfinite(bulk_.centre + bulk_.spread + bulk_.reach_left + bulk_.reach_right)) refuse();
  begin_ = extend(-1);
  std::ranges::reverse(pieces_);
  extend(1);
  end_ = pieces_.back().end;
  pieces_.shrink_to_fit();
  accumulate();

  bucket_rate_ = buckets_per_spread / bulk_.spread;
  bucket_origin_ = bulk_.centre - bucket_count / (2 * bucket_rate_);
  std::size_t index = 0;
  for (std::size_t bucket = 1; bucket < bucket_count; ++bucket) {
    const double start = bucket_origin_ + (static_cast<double>(bucket) + 1e-9) / bucket_rate_;
    while (index + 1 < pieces_.size() && pieces_[index].end <= start) ++index;
    first_piece_[bucket] = static_cast<std::uint8_t>(index);
  }
}

// Adds pieces outwards from the centre, and returns where they stop. Each width is a bucket times a
// power of two and each edge a multiple of the width, so a bucket nearly always maps to a single
// piece.
template <class T>
double ErrorLaw<T>::extend(double direction) {
  const double bucket = bulk_.spread / buckets_per_spread;
  const auto position = [&](double buckets) { return bulk_.centre + direction * buckets * bucket; };
  const auto height_at = [&](double u) { return exp(value_of(log_density(u))); };
  double inner_height = height_at(bulk_.centre);
  double peak = inner_height;
  double covered = 0;
  double width = 2;
  const double reach = direction < 0 ? bulk_.reach_left : bulk_.reach_right;
  while (inner_height >= negligible * peak || covered * bucket < reach) {
    if (pieces_.size() == max_pieces || width < 1e-6) refuse();
    const double half = width * bucket / 2;
    const Piece piece = interpolate(*density_, position(covered + width / 2), half);
    const double outer_height = height_at(position(covered + width));
    // The interpolation is at its worst at the edges.
    const double error = std::max(std::abs(derivative(piece, -direction * half) - inner_height),
                                  std::abs(derivative(piece, direction * half) - outer_height));
    const double allowed = tolerance * std::max(inner_height, outer_height);
    if (!(error <= allowed)) {
      width /= 2;
      continue;
    }
    pieces_.push_back(piece);
    covered += width;
    inner_height = outer_height;
    peak = std::max(peak, outer_height);
    if (error < allowed / 100 && std::fmod(covered, 2 * width) == 0) width *= 2;
  }
  if (pieces_.empty()) refuse();
  return position(covered);
}

// Sums from both ends, so that each tail keeps its relative accuracy.
template <class T>
void ErrorLaw<T>::accumulate() {
  const auto start = [](const Piece& piece) { return 2 * piece.middle - piece.end; };
  T below = exp(log_outer_mass(begin_, -1));
  for (Piece& piece : pieces_) {
    piece.below = below - rise(piece, start(piece));
    below = piece.below + rise(piece, piece.end);
  }
  T above = exp(log_outer_mass(end_, 1));
  if (!(std::abs(value_of(below + above) - 1) < 1e-9)) refuse();
  for (std::size_t i = pieces_.size(); i-- > 0;) {
    Piece& piece = pieces_[i];
    piece.above = above + rise(piece, piece.end);
    above = piece.above - rise(piece, start(piece));
  }
}

template <class T>
T ErrorLaw<T>::log_integral(const T& from, const T& span, const T& log_reference) const {
  T sum = 0;
  for (std::size_t j = 0; j < node_count; ++j) {
    const T u = from + span * (1 + legendre_nodes[j]) / 2;
    sum += legendre_weights[j] * exp(log_density(u) - log_reference);
  }
  return log_reference + log(sum * span * std::copysign(0.5, value_of(span)));
}

// The log of the mass beyond u, in panels over which the density falls by a few e-folds.
template <class T>
T ErrorLaw<T>::log_outer_mass(const T& u, double direction) const {
  constexpr double steepest_fall = 4;
  constexpr double last_fall = 30;
  const T first = log_density(u);
  const double finest = 1e-7 * std::max(bulk_.spread, std::abs(value_of(u)));
  T total = -infinity;
  T edge = first;
  double distance = 0;
  double width = bulk_.spread;
  for (int step = 0; step < 400 && value_of(first) - value_of(edge) < last_fall; ++step) {
    const T next = log_density(u + direction * (distance + width));
    const T fall = edge - next;
    if (!(value_of(fall) <= steepest_fall)) {
      // So steep that the log density is a straight line for as long as it matters.
      if (width <= finest) return log_add(total, edge + log(width / fall));
      width /= value_of(fall) < 4 * steepest_fall ? 2 : 8;
      continue;
    }
    total = log_add(total, log_integral(u + direction * distance, direction * width, edge));
    distance += width;
    edge = next;
    if (value_of(fall) < steepest_fall / 3) width *= 2;
  }
  return total;
}

template <class T>
LogTails<T> ErrorLaw<T>::log_tails(const T& u) const {
  if (covers(value_of(u))) {
    const Piece& piece = pieces_[piece_index(value_of(u))];
    const T change = rise(piece, u);
    const T lower = piece.below + change;
    const T upper = piece.above - change;
    if (value_of(lower) < 0.5) return {log(lower), log1p(-lower)};
    return {log1p(-upper), log(upper)};
  }
  const bool left = value_of(u) < begin_;
  const T outer = log_outer_mass(u, left ? -1 : 1);
  const T inner = log_complement(outer);
  return {left ? outer : inner, left ? inner : outer};
}

template <class T>
Scored<T> ErrorLaw<T>::score_small_cell(const T& low, const T& high, const T& span) const {
  const bool first_cell = value_of(low) == -infinity;
  const double cdf_low = first_cell ? 0 : cdf(value_of(low));
  const auto scored = [cdf_low](const T& log_mass) {
    return Scored<T>{log_mass, cdf_low, exp(value_of(log_mass))};
  };
  if (first_cell) return scored(log_tails(high).lower);

  const T at_low = log_density(low);
  const T change = log_density(high) - at_low;
  const double roughness = std::abs(value_of(change)) + value_of(span) / bulk_.spread;
  if (roughness < 0.02) {  // Simpson's rule is then good to 1e-10.
    const T at_middle = log_density(low + span / 2);
    return scored(at_low + log((1 + 4 * exp(at_middle - at_low) + exp(change)) * (span / 6)));
  }
  if (roughness < 2) return scored(log_integral(low, span, at_low));

  const bool left = cdf_low < 0.5;
  const T wide = left ? log_tails(high).lower : log_tails(low).upper;
  const T narrow = left ? log_tails(low).lower : log_tails(high).upper;
  return scored(value_of(narrow) < value_of(wide) ? wide + log_complement(narrow - wide) : wide);
}

template class ErrorLaw<double>;
template class ErrorLaw<Dual>;

}  // namespace durcast::detail
