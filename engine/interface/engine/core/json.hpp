#pragma once

#include <optional>

#include <nlohmann/json.hpp>

#include <durcast/models/diagnostics.hpp>
#include <durcast/models/fit.hpp>
#include <engine/studies/training.hpp>

namespace durcast::detail {

using Json = nlohmann::ordered_json;

template <class T>
Json or_null(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

/// Adds the fields that `fit --json` and the model file share.
void add_fit(Json& object, const Fit& fit);
/// Appends a row for each failure, starting with the fields of `where`.
void add_failures(Json& list, const Json& where, std::span<const FitFailure> failures);
/// Adds NAME and NAME_p.
void add_test(Json& object, const std::string& name, const TestResult& test);
/// Adds every statistic but the count.
void add_report(Json& object, const DiagnosticsReport& report);

}  // namespace durcast::detail
