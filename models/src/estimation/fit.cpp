// Schedules the requested fits, and the nested models that they start from.

#include <map>
#include <numeric>
#include <stdexcept>
#include <utility>

#include <fmt/format.h>

#include <durcast/models/fit.hpp>
#include <models/evaluation.hpp>
#include <models/parallel.hpp>

#include "estimation/estimate.hpp"
#include "registry.hpp"

namespace durcast {
namespace {

using namespace detail;

/// One sample, prepared when its first fit starts and let go when its last one ends.
struct Data {
  const Sample* sample = nullptr;
  std::size_t order = 0;
  std::vector<Covariate> covariates;
  /// Why no model can use the covariates; empty if they are usable.
  std::string covariate_fault;
  std::mutex mutex;
  std::optional<Training> training;
  std::atomic<std::size_t> users{0};
};

/// Names a covariate that the earlier ones explain wholly, by Gram–Schmidt; empty if there is none.
std::string collinear_covariate(const Sample& sample, std::span<const Covariate> covariates) {
  constexpr double least_own_share = 1e-8;
  const auto dot = [](const Values& x, const Values& y) {
    return std::inner_product(x.begin(), x.end(), y.begin(), 0.0);
  };
  std::vector<Values> earlier;
  for (const Covariate& covariate : covariates) {
    Values column;
    for (const Context& context : sample.contexts) {
      const double value = context.covariates.at(earlier.size());
      column.push_back(std::isfinite(value) ? value - covariate.mean : 0);
    }
    const double whole = dot(column, column);
    for (const Values& other : earlier) {
      const double slope = dot(column, other) / dot(other, other);
      for (std::size_t i = 0; i < column.size(); ++i) column[i] -= slope * other[i];
    }
    if (dot(column, column) < least_own_share * whole)
      return fmt::format(
          "covariate '{}' is a linear function of the others, so its effect cannot be told from "
          "theirs",
          covariate.name);
    earlier.push_back(std::move(column));
  }
  return {};
}

/// Finds each covariate's mean and deviation, over the spells at which it is known.
void describe_covariates(Data& data) {
  constexpr double least_relative_change = 1e-5;
  const Sample& sample = *data.sample;
  for (std::size_t i = 0; i < sample.covariates.size(); ++i) {
    Covariate& covariate = data.covariates.emplace_back(Covariate{sample.covariates[i]});
    Values known;
    for (const Context& context : sample.contexts) {
      if (i < max_covariates && std::isfinite(context.covariates.at(i)))
        known.push_back(context.covariates.at(i));
    }
    if (known.empty()) {
      data.covariate_fault = fmt::format("covariate '{}' has no values", covariate.name);
    } else if (const auto [least, most] = std::ranges::minmax(known); least == most) {
      data.covariate_fault =
          fmt::format("covariate '{}' is constant: it is always {:g}", covariate.name, least);
    } else {
      covariate.mean = mean_of(known);
      covariate.deviation = deviation_of(known);
      if (covariate.deviation < least_relative_change * std::abs(covariate.mean)) {
        data.covariate_fault = fmt::format(
            "covariate '{}' changes too little for its level of {:g}, since it is kept to seven "
            "digits; subtract that level",
            covariate.name, covariate.mean);
      }
    }
  }
  if (data.covariate_fault.empty())
    data.covariate_fault = collinear_covariate(sample, data.covariates);
}

struct Job {
  Data* data = nullptr;
  std::unique_ptr<Family> family;
  std::vector<std::pair<Nest, const Job*>> nested;
  std::size_t depth = 0;
  bool requested = false;
  Optimum optimum;
  FitOutcome outcome;
  std::atomic<bool> done{false};
};

class Schedule {
 public:
  explicit Schedule(const FitOptions& options) : options_(options) {}

  Job& add(const Sample& sample, const std::string& model) {
    Data& data = data_[&sample];
    if (std::exchange(data.sample, &sample) == nullptr) {
      data.order = data_.size();
      describe_covariates(data);
    }
    auto family = make_family(model, data.covariates);
    const auto [entry, fresh] = jobs_.try_emplace({&sample, family->name().text()});
    Job& job = entry->second;
    if (!fresh) return job;
    job.data = &data;
    ++data.users;
    job.family = std::move(family);
    const bool with_nests = job.family->fits_nests(sample.seconds.size());
    for (Nest& nest : with_nests ? job.family->nests() : std::vector<Nest>{}) {
      const Job& smaller = add(sample, nest.name);
      job.depth = std::max(job.depth, smaller.depth + 1);
      job.nested.emplace_back(std::move(nest), &smaller);
    }
    queue_.push_back(&job);
    return job;
  }

  void run() {
    // A few samples at a time bound the memory, and keep the cores from waiting on one chain.
    constexpr std::size_t samples_at_once = 16;
    std::ranges::stable_sort(queue_, {}, [](const Job* job) {
      return std::pair(job->data->order / samples_at_once, job->depth);
    });
    run_in_parallel(queue_.size(), options_.threads, [this](std::size_t i) { run(*queue_[i]); });
  }

 private:
  void run(Job& job) {
    for (const auto& [nest, smaller] : job.nested) smaller->done.wait(false);
    try {
      estimate(job);
    } catch (const std::exception& error) {
      job.outcome.failure = error.what();
    }
    if (--job.data->users == 0) job.data->training.reset();
    job.done = true;
    job.done.notify_all();
    if (options_.progress) {
      const std::scoped_lock lock(progress_mutex_);
      options_.progress(static_cast<double>(++finished_) / static_cast<double>(queue_.size()));
    }
  }

  void estimate(Job& job) const {
    if (options_.stop.stop_requested()) throw std::runtime_error("the fit was stopped");
    const Family& family = *job.family;
    const std::size_t count = job.data->sample->seconds.size();
    if (const std::size_t needed = spells_needed(family.axes().size()); count < needed) {
      throw std::runtime_error(
          fmt::format("too few spells to fit: it has {} and needs at least {}", count, needed));
    }
    if (!family.name().covariates.empty() && !job.data->covariate_fault.empty())
      throw std::runtime_error(job.data->covariate_fault);
    const Training& training = prepared(*job.data);
    job.optimum = family.estimate(training, nested_optima(job), options_);
    if (!std::isfinite(job.optimum.value)) {
      throw std::runtime_error("the likelihood is not finite at any starting point");
    }
    if (!job.requested) return;
    const std::vector<HeldParameter> held = held_in(family, options_);
    job.outcome.fit =
        describe(family, training,
                 held.empty() ? family.refine(training, job.optimum, options_)
                              : maximise_holding(family, training, held, job.optimum, options_),
                 held);
  }

  const Training& prepared(Data& data) const {
    const std::scoped_lock lock(data.mutex);
    return data.training ? *data.training
                         : data.training.emplace(*data.sample, options_.initial, options_.stop);
  }

  /// The optima of the nested models, converted to this job's parameters, best first.
  static std::vector<Values> nested_optima(Job& job) {
    std::ranges::stable_sort(job.nested, std::greater{},
                             [](const auto& entry) { return entry.second->optimum.value; });
    std::vector<Values> optima;
    for (const auto& [nest, smaller] : job.nested) {
      if (smaller->optimum.point.empty()) continue;
      optima.push_back(nest.lift(parameters_of(*smaller->family, smaller->optimum.point)));
    }
    return optima;
  }

  const FitOptions& options_;
  std::map<const Sample*, Data> data_;
  std::map<std::pair<const Sample*, std::string>, Job> jobs_;
  std::vector<Job*> queue_;
  std::mutex progress_mutex_;
  std::size_t finished_ = 0;
};

}  // namespace

std::optional<double> Fit::t_value(std::size_t parameter) const {
  const std::optional<double> error =
      parameter < std_errors.size() ? std_errors[parameter] : std::nullopt;
  return error ? std::optional(spec.parameters[parameter].value / *error) : std::nullopt;
}

std::optional<double> Fit::p_value(std::size_t parameter) const {
  const std::optional<double> t = t_value(parameter);
  return t ? std::optional(normal_test(*t).p) : std::nullopt;
}

double Fit::aic() const {
  return 2 * static_cast<double>(spec.parameters.size() - fixed.size()) - 2 * loglik;
}

double Fit::bic() const {
  return std::log(static_cast<double>(n)) *
             static_cast<double>(spec.parameters.size() - fixed.size()) -
         2 * loglik;
}

std::vector<FitOutcome> fit_all(std::span<const FitRequest> requests, const FitOptions& options) {
  if (options.initial && !(*options.initial > 0 && std::isfinite(*options.initial))) {
    throw std::invalid_argument("the initial mean must be a positive number");
  }
  Schedule schedule(options);
  std::vector<const Job*> jobs;
  for (const FitRequest& request : requests) {
    Job& job = schedule.add(*request.sample, request.model);
    job.requested = true;
    held_in(*job.family, options);
    jobs.push_back(&job);
  }
  schedule.run();
  std::vector<FitOutcome> outcomes;
  outcomes.reserve(jobs.size());
  for (const Job* job : jobs) outcomes.push_back(job->outcome);
  return outcomes;
}

std::vector<std::string> order_candidates(std::string_view model, std::size_t highest) {
  if (highest < 1 || highest > max_order)
    throw std::invalid_argument(fmt::format("the highest order must be from 1 to {}", max_order));
  const auto family = make_family(model);
  ModelName name = family->name();
  std::vector<std::string> names;
  if (!family->takes_orders() || !name.is_first_order()) return names;
  for (name.alpha_lags = 1; name.alpha_lags <= highest; ++name.alpha_lags) {
    for (name.beta_lags = 1; name.beta_lags <= highest; ++name.beta_lags)
      names.push_back(name.text());
  }
  return names;
}

Fit fit(const Sample& sample, std::string_view model, const FitOptions& options) {
  const FitRequest request{&sample, std::string(model)};
  FitOutcome outcome = std::move(fit_all({&request, 1}, options).front());
  if (!outcome.fit) throw std::runtime_error(fmt::format("{}: {}", model, outcome.failure));
  return std::move(*outcome.fit);
}

}  // namespace durcast
