// A quasi-Newton search in a box. It starts from the curvature of Berndt, Hall, Hall and Hausman
// (1974), which a general optimiser cannot be handed, and it judges convergence in likelihood
// points, so that neither depends on how the parameters are scaled.

#include "estimation/maximise.hpp"

#include <Eigen/Dense>

namespace durcast::detail {
namespace {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using Eigen::Index;

/// Gains in log-likelihood below which a search stops, and below which an optimum is accepted.
constexpr double stopping_gain = 1e-6;
constexpr double accepted_gain = 1e-5;
/// A looser limit for kinks, such as clamps leave, where the predicted gain cannot be reached.
constexpr double accepted_gain_at_kink = 5e-3;

Vector as_vector(const Values& values) {
  return Eigen::Map<const Vector>(values.data(), static_cast<Index>(values.size()));
}
Values as_values(const Matrix& matrix) { return {matrix.data(), matrix.data() + matrix.size()}; }
Matrix outer_product(const Evaluation& evaluation) {
  const auto size = static_cast<Index>(evaluation.gradient.size());
  return Eigen::Map<const Matrix>(evaluation.outer_product.data(), size, size);
}

Vector unit_scales(const Matrix& curvature) {
  return curvature.diagonal().cwiseAbs().cwiseMax(1e-8).cwiseSqrt();
}

/// The nearest safely positive definite matrix, with negative curvature reflected.
Matrix convexified(const Matrix& curvature) {
  const Vector scales = unit_scales(curvature);
  const Matrix scale = scales * scales.transpose();
  const Eigen::SelfAdjointEigenSolver<Matrix> eigen(curvature.cwiseQuotient(scale));
  const Matrix& vectors = eigen.eigenvectors();
  const Matrix weighted = vectors * eigen.eigenvalues().cwiseAbs().cwiseMax(1e-11).asDiagonal();
  return weighted.lazyProduct(vectors.transpose()).cwiseProduct(scale);
}

/// Minus the Hessian, from differences of the exact gradient that stay inside the box.
Matrix measured_curvature(const Objective& objective, const Values& point, const Evaluation& here,
                          const Vector& scales, bool central) {
  Matrix curvature = Matrix::Zero(scales.size(), scales.size());
  for (Index i = 0; i < scales.size(); ++i) {
    const double step = std::min(3e-4 / scales[i], 1e-4);
    int sides = 0;
    for (const double signed_step : {step, -step}) {
      Values moved = point;
      moved[i] += signed_step;
      if (at_boundary(objective.box[i], moved[i]) || (sides == 1 && !central)) continue;
      const Evaluation there = objective.evaluate(moved, false);
      if (there.gradient.empty()) continue;
      curvature.col(i) += (as_vector(here.gradient) - as_vector(there.gradient)) / signed_step;
      ++sides;
    }
    if (sides == 2) curvature.col(i) /= 2;
  }
  return (curvature + curvature.transpose()) / 2;
}

/// Maximises g·d − ½ dᵀHd for low ≤ d ≤ high, by the primal active-set method.
Vector bounded_newton_step(const Matrix& curvature, const Vector& gradient, const Vector& low,
                           const Vector& high) {
  const Index size = gradient.size();
  Vector step = Vector::Zero(size);
  std::vector<Index> free(size);
  for (Index i = 0; i < size; ++i) free[i] = i;
  for (Index round = 0; round < 10 * size; ++round) {
    Vector pull = gradient - curvature.lazyProduct(step);
    const Vector move = Matrix(curvature(free, free)).ldlt().solve(Vector(pull(free)));
    double share = 1;
    Index blocked = -1;
    for (Index k = 0; k < move.size(); ++k) {
      const double room = (move[k] > 0 ? high : low)[free[k]] - step[free[k]];
      if (move[k] != 0 && room / move[k] < share) {
        share = room / move[k];
        blocked = k;
      }
    }
    step(free) += share * move;
    if (blocked >= 0) {
      step[free[blocked]] = (move[blocked] > 0 ? high : low)[free[blocked]];
      free.erase(free.begin() + blocked);
      continue;
    }
    pull = gradient - curvature.lazyProduct(step);
    const auto wants_release = [&](Index i) {
      return std::ranges::find(free, i) == free.end() && (step[i] == low[i]) == (pull[i] > 0);
    };
    Index released = 0;
    while (released < size && !wants_release(released)) ++released;
    if (released == size) break;
    free.push_back(released);
  }
  return step;
}

class Search {
 public:
  Search(const Objective& objective, Values start)
      : objective_(&objective), point_(std::move(start)) {
    for (std::size_t i = 0; i < point_.size(); ++i) point_[i] = snapped(i, point_[i]);
    here_ = objective.evaluate(point_, true);
    if (usable()) curvature_ = convexified(outer_product(here_));
  }

  [[nodiscard]] bool usable() const { return !here_.gradient.empty(); }
  [[nodiscard]] double value() const { return here_.value; }
  [[nodiscard]] const Values& point() const { return point_; }
  /// The curvature that `confirm` measured last.
  [[nodiscard]] const Matrix& measured() const { return measured_; }

  /// Whether the search `other` is heading for this optimum: its value and its gradient are both
  /// about what the quadratic model here predicts.
  [[nodiscard]] bool attracts(const Search& other) const {
    const Vector apart = as_vector(other.point_) - as_vector(point_);
    const double expected_loss = apart.dot(curvature_.lazyProduct(apart)) / 2;
    const double loss = value() - other.value();
    if (loss < 0 || std::abs(loss - expected_loss) > 0.4 * loss + 0.05) return false;
    // Where a Newton step with this curvature would take `other`, relative to this optimum.
    const Vector landing =
        apart + bounded_newton_step(curvature_, as_vector(other.here_.gradient),
                                    other.room(&Axis::lower), other.room(&Axis::upper));
    return landing.dot(curvature_.lazyProduct(landing)) / 2 < 0.25 * expected_loss + 0.05;
  }

  /// One step uphill; false if there is none worth taking, or none could be found.
  bool climb(double worthwhile) {
    const Vector step = newton_step();
    const Vector gradient = as_vector(here_.gradient);
    const double slope = gradient.dot(step);
    promised_ = slope - step.dot(curvature_.lazyProduct(step)) / 2;
    if (!(promised_ > worthwhile)) return false;
    double share = 1;
    for (int trial = 0; trial < 25 && share * slope > 1e-10; ++trial) {
      Values moved = point_;
      for (Index i = 0; i < step.size(); ++i) moved[i] = snapped(i, moved[i] + share * step[i]);
      Evaluation there = objective_->evaluate(moved, false);
      const double gain = there.value - here_.value;
      if (gain > 1e-4 * share * slope) {
        learn(as_vector(moved) - as_vector(point_), gradient - as_vector(there.gradient));
        point_ = std::move(moved);
        here_ = std::move(there);
        radius_ = trial == 0 ? std::min(2 * radius_, 4.0)
                             : std::max(2 * share * step.cwiseAbs().maxCoeff(), radius_ / 4);
        return true;
      }
      share *= std::clamp(share * slope / (2 * (share * slope - gain)), 0.1, 0.5);
    }
    return false;
  }

  /// Continues with finite-difference Hessians until one predicts no more gain. True if converged.
  bool confirm(int iterations) {
    for (int round = 0; round < 12; ++round) {
      measured_ = measured_curvature(*objective_, point_, here_, unit_scales(curvature_), false);
      curvature_ = convexified(measured_);
      radius_ = 1;
      if (iterations == 0) return !climb(infinity) && promised_ < accepted_gain;
      const double before = value();
      if (!climb(accepted_gain)) return promised_ < accepted_gain_at_kink;
      while (--iterations > 0 && climb(stopping_gain)) {
      }
      if (value() - before < accepted_gain && promised_ < accepted_gain_at_kink) return true;
    }
    return false;
  }

  /// Tries each nearby boundary, since in a log coordinate the likelihood flattens out before the
  /// boundary and the search stops short.
  void reach_boundaries() {
    for (Index i = 0; i < curvature_.rows(); ++i) {
      const Axis& axis = objective_->box[i];
      Values moved = point_;
      moved[i] = here_.gradient[i] < 0 ? axis.lower : axis.upper;
      const double distance = std::abs(moved[i] - point_[i]);
      if (here_.gradient[i] == 0 || distance == 0 || distance > 4 ||
          curvature_(i, i) * square(distance) > 1e-2)
        continue;
      if (Evaluation there = objective_->evaluate(moved, false);
          there.value >= here_.value - 1e-8) {
        point_ = std::move(moved);
        here_ = std::move(there);
      }
    }
  }

 private:
  [[nodiscard]] double snapped(std::size_t i, double coordinate) const {
    const Axis& axis = objective_->box[i];
    constexpr double rounding = 1e-14;
    if (coordinate < axis.lower + rounding) return axis.lower;
    return coordinate > axis.upper - rounding ? axis.upper : coordinate;
  }

  /// The signed distance to one end of each axis.
  [[nodiscard]] Vector room(double Axis::* end) const {
    Vector distances(curvature_.rows());
    for (Index i = 0; i < distances.size(); ++i) distances[i] = objective_->box[i].*end - point_[i];
    return distances;
  }

  [[nodiscard]] Vector newton_step() const {
    return bounded_newton_step(curvature_, as_vector(here_.gradient),
                               room(&Axis::lower).cwiseMax(-radius_),
                               room(&Axis::upper).cwiseMin(radius_));
  }

  /// The BFGS update, with Powell's (1978) damping to keep the curvature positive.
  void learn(const Vector& move, Vector turn) {
    const Vector expected = curvature_.lazyProduct(move);
    const double expected_bend = move.dot(expected);
    if (!(expected_bend > 0)) return;
    if (const double bend = move.dot(turn); bend < 0.2 * expected_bend) {
      const double trust = 0.8 * expected_bend / (expected_bend - bend);
      turn = trust * turn + (1 - trust) * expected;
    }
    curvature_ += turn * turn.transpose() / move.dot(turn);
    curvature_ -= expected * expected.transpose() / expected_bend;
  }

  const Objective* objective_;
  Values point_;
  Evaluation here_;
  Matrix curvature_;
  Matrix measured_;
  double radius_ = 0.5;
  double promised_ = infinity;
};

}  // namespace

Optimum maximise(const Objective& objective, const std::vector<Values>& starts,
                 int max_iterations) {
  std::vector<Search> searches;
  for (const Values& start : starts) {
    if (Search search(objective, start); search.usable()) searches.push_back(std::move(search));
  }
  if (searches.empty()) return {};
  std::ranges::stable_sort(searches, std::greater{}, &Search::value);

  std::vector<const Search*> finished;
  Search* best = &searches.front();
  int iterations_left = 0;
  for (Search& search : searches) {
    const auto known = [&] {
      return std::ranges::any_of(finished, [&](const Search* s) { return s->attracts(search); });
    };
    int iterations = max_iterations;
    while (iterations > 0 && !known() && search.climb(stopping_gain)) --iterations;
    if (known()) continue;
    finished.push_back(&search);
    if (search.value() < best->value()) continue;
    best = &search;
    iterations_left = iterations;
  }
  const bool converged = best->confirm(iterations_left);
  if (converged) best->reach_boundaries();
  return {.point = best->point(),
          .value = best->value(),
          .converged = converged,
          .curvature = converged ? as_values(best->measured()) : Values{}};
}

Optimum approach(const Objective& objective, const Values& start, int max_iterations) {
  Search search(objective, start);
  if (!search.usable()) return {};
  while (max_iterations-- > 0 && search.climb(0.05)) {
  }
  return {search.point(), search.value()};
}

Values robust_covariance(const Objective& objective, const Values& point,
                         const Values& known_curvature) {
  const Evaluation here = objective.evaluate(point, true);
  if (here.gradient.empty()) return {};
  const Matrix spread = outer_product(here);
  std::vector<Index> free;
  for (Index i = 0; i < spread.rows(); ++i) {
    if (!at_boundary(objective.box[i], point[i]) && spread(i, i) > 1e-12) free.push_back(i);
  }
  if (free.empty()) return {};
  const Matrix whole =
      known_curvature.empty()
          ? measured_curvature(objective, point, here, unit_scales(spread), true)
          : Matrix(Eigen::Map<const Matrix>(known_curvature.data(), spread.rows(), spread.cols()));
  const Matrix curvature = whole(free, free);
  const auto factors = curvature.ldlt();
  if (!(factors.vectorD().minCoeff() > 0)) return {};
  const Matrix half = factors.solve(Matrix(spread(free, free)));
  Matrix covariance = Matrix::Zero(spread.rows(), spread.cols());
  covariance(free, free) = Matrix(factors.solve(Matrix(half.transpose())));
  return covariance.allFinite() ? as_values(covariance) : Values{};
}

}  // namespace durcast::detail
