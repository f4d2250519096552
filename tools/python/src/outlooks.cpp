#include <algorithm>

#include "module.hpp"
#include "values.hpp"

namespace durcast::python {
namespace {

/// One of an outlook's distributions, type-erased. A wait's distribution uses KeptForecast instead.
struct KeptLaw {
  template <class Law>
  explicit KeptLaw(const Law& law)
      : cdf([law](double at) { return law.cdf(at); }),
        quantile([law](double level) { return law.quantile(level); }) {}

  std::function<double(double)> cdf;
  std::function<double(double)> quantile;
};

Object outlook_fields(const SharedOutlook& outlook) {
  const std::optional<Time> close = outlook->close();
  return tuple_of(outlook->time().time_since_epoch().count(), outlook->symbol().name(),
                  outlook->price(),
                  close ? std::optional(close->time_since_epoch().count()) : std::nullopt);
}

Object outlook_wait(const SharedOutlook& outlook, std::string_view stream, std::string_view model) {
  const std::optional<Distribution> rest = outlook->wait(stream, model);
  return rest ? make_handle<KeptForecast>(Forecast{.next = *rest}, outlook) : Object::none();
}

Object outlook_spells(const SharedOutlook& outlook, std::int64_t count, std::string_view stream,
                      std::string_view model) {
  std::optional<SpellsAhead> ahead;
  {
    const WithoutGil released;
    ahead = outlook->spells(static_cast<std::size_t>(count), stream, model);
  }
  if (!ahead) return Object::none();
  List means;
  for (const double mean : ahead->means()) means.add(to_python(mean));
  return tuple_of(make_handle<KeptLaw>(*ahead), means.take());
}

Object outlook_horizon(const SharedOutlook& outlook, std::string_view target,
                       std::string_view horizon) {
  const auto* const named = std::ranges::find(horizon_targets, target, &HorizonTargetName::name);
  if (named == horizon_targets.end()) throw std::invalid_argument("unknown target");
  const auto& law = outlook->horizon(cli::parse_horizon(horizon)).distributions.*named->member;
  return law ? tuple_of(make_handle<KeptLaw>(*law), law->mean()) : Object::none();
}

Object outlook_time_to_volume(const SharedOutlook& outlook, double size) {
  const std::optional<TimeToVolume> law = outlook->time_to_volume(size);
  return law ? make_handle<KeptLaw>(*law) : Object::none();
}

Object outlook_volume_curve(const SharedOutlook& outlook, std::string_view step) {
  using enum detail::CellType;
  detail::MemoryTable table({{"time", time}, {"until", time}, {"volume", real}});
  for (const auto& [from, until, volume] : outlook->volume_curve(cli::parse_duration(step)))
    table.add_row().time(from).time(until).real(volume);
  return to_python(std::move(table).finish());
}

void evaluate_law(const KeptLaw& law, std::string_view function, PyObject* values) {
  const BufferView in_and_out(values, PyBUF_WRITABLE);
  for (double& value : in_and_out.items<double>())
    value = function == "cdf" ? law.cdf(value) : law.quantile(checked_level(value));
}

}  // namespace

Functions outlook_functions() {
  return {define<outlook_fields>("outlook_fields"),
          define<outlook_wait>("outlook_wait"),
          define<outlook_spells>("outlook_spells"),
          define<outlook_horizon>("outlook_horizon"),
          define<outlook_time_to_volume>("outlook_time_to_volume"),
          define<outlook_volume_curve>("outlook_volume_curve"),
          define<evaluate_law>("evaluate_law")};
}

}  // namespace durcast::python
