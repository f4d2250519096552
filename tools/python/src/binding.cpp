#include "binding.hpp"

#include <stdexcept>
#include <system_error>

#include <unistd.h>

#include "module.hpp"

namespace durcast::python {
namespace {

Object from_errors_module(const char* name) {
  return Object(
      PyObject_GetAttrString(Object(PyImport_ImportModule("durcast._errors")).get(), name));
}

/// The errno of the exception or of its nested cause, or 0.
std::int64_t errno_of(const std::exception& error) {
  if (const auto* const system = dynamic_cast<const std::system_error*>(&error))
    return system->code().value();
  try {
    std::rethrow_if_nested(error);
  } catch (const std::exception& cause) {
    return errno_of(cause);
  }
  return 0;
}

void set_error(std::string_view kind, const std::exception& error) {
  try {
    const Object made(PyObject_CallObject(
        from_errors_module("error_of").get(),
        tuple_of(kind, std::string_view(in_keywords(error.what())), errno_of(error)).get()));
    PyErr_SetObject(Object(PyObject_Type(made.get())).get(), made.get());
  } catch (const PythonError&) {  // NOLINT(bugprone-empty-catch): that error stands in its place.
  }
}

}  // namespace

void raise(PyObject* type, const std::string& message) {
  PyErr_SetObject(type, to_python(std::string_view(message)).get());
  throw PythonError{};
}

void translate_exception() {
  try {
    throw;
  } catch (const std::bad_alloc&) {
    PyErr_NoMemory();
  } catch (const std::invalid_argument& error) {
    set_error("usage", error);
  } catch (const std::system_error& error) {
    set_error("system", error);
  } catch (const std::exception& error) {
    set_error("data", error);
  }
}

void warn(std::string_view message) {
  const Object result(PyObject_CallObject(from_errors_module("warn").get(),
                                          tuple_of(std::string_view(in_keywords(message))).get()));
}

void check_signals() {
  if (PyErr_CheckSignals() != 0) throw PythonError{};
}

// While Python shuts down it ends a daemon thread here, by an unwinding that would abort the
// process. Such a thread waits for the end instead, as it does by itself from Python 3.14.
WithoutGil::~WithoutGil() {
  try {
    PyEval_RestoreThread(state_);
  } catch (...) {
    while (true) ::pause();
  }
}

std::string_view text_of(PyObject* object) {
  Py_ssize_t length = 0;
  char* bytes = nullptr;
  if (PyBytes_Check(object) && PyBytes_AsStringAndSize(object, &bytes, &length) == 0)
    return {bytes, static_cast<std::size_t>(length)};
  const char* const text = PyUnicode_AsUTF8AndSize(object, &length);
  if (text == nullptr) throw PythonError{};
  return {text, static_cast<std::size_t>(length)};
}

Object to_python(std::string_view text) {
  return Object(PyUnicode_DecodeUTF8(text.data(), static_cast<Py_ssize_t>(text.size()), "replace"));
}

Object bytes_of(std::string_view bytes) {
  return Object(PyBytes_FromStringAndSize(bytes.data(), static_cast<Py_ssize_t>(bytes.size())));
}

}  // namespace durcast::python
