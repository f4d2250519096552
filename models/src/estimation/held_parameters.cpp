// The search works in coordinates that are not the parameters, so holding a parameter does not hold
// a coordinate. Its coordinate is instead solved for at each point of a search over the others.

#include "estimation/held_parameters.hpp"

#include <Eigen/Dense>
#include <fmt/format.h>

#include "estimation/estimate.hpp"

namespace durcast::detail {
namespace {

class HeldSearch {
 public:
  HeldSearch(const Family& family, const Training& training, std::span<const HeldParameter> held,
             Values start)
      : family_(&family),
        log_scale_(log(training.scale)),
        whole_(likelihood_of(family, training)),
        held_(held),
        start_(std::move(start)) {
    for (std::size_t i = 0; i < start_.size(); ++i) {
      if (std::ranges::count(held, i, &HeldParameter::place) == 0) free_.push_back(index(i));
    }
    for (const HeldParameter& one : held) solved_.push_back(index(one.place));
  }

  /// The optimum's value is −∞ if the start leads to no usable point.
  [[nodiscard]] Optimum run(int max_iterations) const {
    Objective reduced{{}, [this](const Values& free, bool with_outer_product) {
                        return evaluate(free, with_outer_product);
                      }};
    Values start;
    for (const Eigen::Index i : free_) {
      reduced.box.push_back(whole_.box[i]);
      start.push_back(start_[i]);
    }
    const Optimum optimum = free_.empty() ? Optimum{{}, evaluate({}, false).value, true}
                                          : maximise(reduced, {start}, max_iterations);
    const std::optional<Solution> solution =
        std::isfinite(optimum.value) ? solve(optimum.point) : std::nullopt;
    if (!solution) return {};
    Values covariance = free_.empty() ? Values{} : robust_covariance(reduced, optimum.point);
    if (!covariance.empty()) covariance = transformed(covariance, solution->slopes);
    return {solution->point, optimum.value, optimum.converged, covariance};
  }

 private:
  using Table = Eigen::MatrixXd;

  struct Solution {
    Values point;
    /// The Jacobian of all the coordinates with respect to the free ones.
    Table slopes;
  };

  static Eigen::Index index(std::size_t place) { return static_cast<Eigen::Index>(place); }

  /// T S Tᵀ, for a symmetric S.
  static Values transformed(const Values& symmetric, const Table& by) {
    const Table half =
        by.lazyProduct(Eigen::Map<const Table>(symmetric.data(), by.cols(), by.cols()));
    const Table whole = half.lazyProduct(by.transpose());
    return {whole.data(), whole.data() + whole.size()};
  }

  /// Each held parameter's deviation from its target, and the Jacobian with respect to all
  /// coordinates.
  [[nodiscard]] std::pair<Eigen::VectorXd, Table> misses_at(const Values& point) const {
    Eigen::VectorXd misses(held_.size());
    Table slopes(held_.size(), point.size());
    for (std::size_t first = 0; first < point.size(); first += Dual::width) {
      std::vector<Dual> parameters = seeded(point, first);
      family_->to_parameters(parameters);
      family_->rescale(parameters, log_scale_);
      for (std::size_t row = 0; row < held_.size(); ++row) {
        const Dual& parameter = parameters[held_[row].place];
        misses[index(row)] = parameter.value - held_[row].value;
        for (std::size_t i = first; i < std::min(point.size(), first + Dual::width); ++i)
          slopes(index(row), index(i)) = parameter.slope.at(i - first);
      }
    }
    return {misses, slopes};
  }

  /// Solves for the held parameters' coordinates by Newton's method. Empty if the box has no
  /// solution.
  [[nodiscard]] std::optional<Solution> solve(const Values& free) const {
    constexpr int most_steps = 100;
    // Many coordinates are logs, in which a whole step could overshoot by far.
    constexpr double longest_step = 2;
    Values point = start_;
    for (std::size_t i = 0; i < free.size(); ++i) point[free_[i]] = free[i];
    for (int steps = 0; steps < most_steps; ++steps) {
      const auto [misses, slopes] = misses_at(point);
      const Eigen::PartialPivLU<Table> factors(Table(slopes(Eigen::all, solved_)));
      const Table step = factors.solve(Table(misses));
      if (!step.allFinite()) return {};
      bool has_moved = false;
      bool holds = true;
      for (Eigen::Index k = 0; k < step.rows(); ++k) {
        const Axis& axis = whole_.box[solved_[k]];
        double& coordinate = point[solved_[k]];
        const double room = longest_step + std::abs(coordinate);
        const double next =
            std::clamp(coordinate - std::clamp(step(k, 0), -room, room), axis.lower, axis.upper);
        has_moved |= std::abs(next - std::exchange(coordinate, next)) > 1e-12 * room;
        holds &= std::abs(misses[k]) <= 1e-9 * (1 + std::abs(held_[k].value));
      }
      if (has_moved) continue;
      if (!holds) return {};
      Table by_free = Table::Zero(index(point.size()), index(free.size()));
      for (std::size_t i = 0; i < free.size(); ++i) by_free(free_[i], index(i)) = 1;
      if (!free.empty())
        by_free(solved_, Eigen::all) = -Table(factors.solve(Table(slopes(Eigen::all, free_))));
      return Solution{point, by_free};
    }
    return {};
  }

  [[nodiscard]] Evaluation evaluate(const Values& free, bool with_outer_product) const {
    const std::optional<Solution> solution = solve(free);
    if (!solution) return {};
    Evaluation found = whole_.evaluate(solution->point, with_outer_product);
    if (found.gradient.empty()) return {};
    const Table by_all = solution->slopes.transpose();
    const Eigen::VectorXd gradient =
        by_all.lazyProduct(Eigen::Map<const Eigen::VectorXd>(found.gradient.data(), by_all.cols()));
    found.gradient.assign(gradient.begin(), gradient.end());
    if (with_outer_product) found.outer_product = transformed(found.outer_product, by_all);
    return found;
  }

  const Family* family_;
  double log_scale_;
  Objective whole_;
  std::span<const HeldParameter> held_;
  Values start_;
  /// The indices of the coordinates that are searched, and of those that are solved for.
  std::vector<Eigen::Index> free_;
  std::vector<Eigen::Index> solved_;
};

}  // namespace

std::vector<HeldParameter> held_in(const Family& family, const FitOptions& options) {
  std::vector<HeldParameter> held;
  const std::vector<Axis> axes = family.axes();
  for (std::size_t place = 0; place < axes.size(); ++place) {
    const auto found = std::ranges::find(options.fixed, axes[place].name, &Parameter::name);
    if (found != options.fixed.end()) held.push_back({place, found->value});
  }
  if (!held.empty() && (!family.has_likelihood() || options.estimator == Estimator::mcml)) {
    throw std::invalid_argument(fmt::format("the estimator of {} cannot hold '{}' fixed",
                                            family.name().text(), axes[held[0].place].name));
  }
  return held;
}

Optimum maximise_holding(const Family& family, const Training& training,
                         std::span<const HeldParameter> held, const Optimum& unrestricted,
                         const FitOptions& options) {
  Optimum best;
  for (const Values& start : {unrestricted.point, point_of(family, family.example()),
                              point_of(family, family.safe_start())}) {
    Optimum found = HeldSearch(family, training, held, start).run(options.max_iterations);
    if (found.value > best.value) best = std::move(found);
  }
  if (std::isfinite(best.value)) return best;
  std::vector<std::string> settings;
  for (const auto& [place, value] : held)
    settings.push_back(fmt::format("{} = {}", family.axes()[place].name, value));
  throw std::runtime_error(fmt::format("with {}, the model is out of its range or is unstable",
                                       fmt::join(settings, " and ")));
}

}  // namespace durcast::detail
