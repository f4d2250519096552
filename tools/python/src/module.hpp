#pragma once

#include <durcast/engine/engine.hpp>
#include <feeds/frame.hpp>
#include <feeds/memory_table.hpp>

#include "binding.hpp"
#include "command.hpp"
#include "tables.hpp"

// What the module's parts share. durcast/_native.pyi describes its functions.
namespace durcast::python {

using SharedFrame = std::shared_ptr<detail::Frame>;
using SharedModels = std::shared_ptr<const ModelSet>;
using SharedOutlook = std::shared_ptr<const Outlook>;
using SharedColumn = std::shared_ptr<const detail::ColumnBuffer>;
using cli::Columns;

/// A forecast, and an owner of the memory that it points into, so that it can outlive the caller's
/// engine.
struct KeptForecast {
  Forecast forecast;
  std::shared_ptr<const void> owner;
};

struct KeptForecasts {
  std::vector<Forecast> forecasts;
  std::shared_ptr<const void> owner;
};

/// A list of (name, kind, handle, labels).
Object to_python(const Columns& columns);
/// A list of (flag, placeholder, help, whether it repeats).
Object describe(std::span<const cli::Option> options);
/// Rewrites the options that a message names as Python keyword arguments.
std::string in_keywords(std::string_view message);
/// Sets options from `given`, which holds pairs of a flag and its text.
void set_options(std::span<const cli::Option> options, PyObject* given);

/// Throws std::invalid_argument unless `level` is from 0 to 1, or NaN.
double checked_level(double level);

Functions command_functions();
Functions engine_functions();
Functions forecast_functions();
Functions frame_functions();
Functions model_functions();
Functions outlook_functions();
Functions table_functions();

}  // namespace durcast::python
