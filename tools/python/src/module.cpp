#include "module.hpp"

// Python seeks this name.
// NOLINTNEXTLINE(readability-identifier-naming,bugprone-reserved-identifier)
PyMODINIT_FUNC PyInit__native() {
  using namespace durcast::python;
  // Never destroyed, since Python refers to them until the process ends.
  static auto* const functions = [] {
    auto* const all = new Functions;
    for (const Functions& part :
         {command_functions(), engine_functions(), forecast_functions(), frame_functions(),
          model_functions(), outlook_functions(), table_functions()})
      all->insert(all->end(), part.begin(), part.end());
    all->emplace_back();
    return all->data();
  }();
  static PyModuleDef definition{PyModuleDef_HEAD_INIT, "durcast._native", nullptr, -1, functions};
  PyObject* const made = PyModule_Create(&definition);
  if (made == nullptr || PyModule_AddStringConstant(made, "version", DURCAST_VERSION) == 0)
    return made;
  Py_DecRef(made);
  return nullptr;
}
