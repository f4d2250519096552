#include <iostream>

#include <durcast/engine/backtest.hpp>

int main() {
  durcast::InputOptions input;
  input.paths = {"ticks.csv"};
  durcast::TrainingOptions training;
  training.models = {"acd/weibull", "log1/gengamma"};

  const durcast::FitResult fitted = durcast::fit({.input = input, .training = training});
  const durcast::StreamFit& trades = fitted.streams.at(0);
  std::cout << "beta " << trades.models.fits.at(0).spec["beta"] << ", first residual "
            << trades.fitted_spells().at(0).residual << '\n';

  const durcast::BacktestResult tested =
      durcast::backtest({.input = input, .training = training, .test = {.train = 0.75}});
  for (const durcast::ModelResult& model : tested.streams.at(0).models)
    std::cout << model.name() << " scores " << model.report.mean_log_score << '\n';
  for (const durcast::Note& note : tested.notes) std::cerr << to_string(note) << '\n';
}
