#include <engine/core/model_file.hpp>

#include "module.hpp"

namespace durcast::python {
namespace {

Object models_from(const std::function<ModelSet()>& read) {
  SharedModels models;
  {
    const WithoutGil released;
    models = std::make_shared<ModelSet>(read());
  }
  return make_handle<SharedModels>(std::move(models));
}

Object load_models(std::string_view path) {
  return models_from([path] { return ModelSet::load(std::string(path)); });
}

Object parse_models(std::string_view text) {
  return models_from([text] { return detail::parse_model_file("the models", std::string(text)); });
}

void save_models(const SharedModels& models, std::string_view path) {
  const WithoutGil released;
  models->save(std::string(path));
}

Object models_text(const SharedModels& models) {
  return to_python(std::string_view(detail::model_file_text(*models, -1)));
}

}  // namespace

Functions model_functions() {
  return {define<load_models>("load_models"), define<parse_models>("parse_models"),
          define<save_models>("save_models"), define<models_text>("models_text")};
}

}  // namespace durcast::python
