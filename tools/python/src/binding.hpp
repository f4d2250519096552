#pragma once

// A small layer over CPython's stable ABI. pybind11 cannot use that ABI, and nanobind only from
// Python 3.12.

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <typeinfo>
#include <utility>
#include <vector>

#include <Python.h>

namespace durcast::python {

/// Thrown when Python's own exception is already set.
struct PythonError {};
[[noreturn]] void raise(PyObject* type, const std::string& message);
/// Sets Python's exception from the C++ exception that is being handled.
void translate_exception();
/// Issues a DurcastWarning. Throws PythonError if the user's filters turn warnings into errors.
void warn(std::string_view message);
/// Throws PythonError after Ctrl-C.
void check_signals();

/// An owned reference.
class Object {
 public:
  /// Takes a new reference, and throws PythonError for null.
  explicit Object(PyObject* made) : object_(made) {
    if (made == nullptr) throw PythonError{};
  }
  static Object none() { return Object(Py_NewRef(Py_None)); }

  [[nodiscard]] PyObject* get() const { return object_.get(); }
  [[nodiscard]] PyObject* release() { return object_.release(); }

 private:
  struct Release {
    void operator()(PyObject* object) const { Py_DecRef(object); }
  };
  std::unique_ptr<PyObject, Release> object_;
};

/// Releases the GIL for its lifetime, so that other Python threads can run.
class WithoutGil {
 public:
  WithoutGil() : state_(PyEval_SaveThread()) {}
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil();

 private:
  PyThreadState* state_;
};

/// The bytes of an object with the buffer protocol. The GIL must be held when this is destroyed.
class BufferView {
 public:
  explicit BufferView(PyObject* object, int flags = PyBUF_SIMPLE) {
    if (PyObject_GetBuffer(object, &view_, flags) != 0) throw PythonError{};
  }
  BufferView(const BufferView&) = delete;
  BufferView& operator=(const BufferView&) = delete;
  ~BufferView() { PyBuffer_Release(&view_); }

  template <class T = char>
  [[nodiscard]] std::span<T> items() const {
    return {static_cast<T*>(view_.buf), static_cast<std::size_t>(view_.len) / sizeof(T)};
  }

 private:
  Py_buffer view_{};
};

// A C++ object goes to Python as a handle: a capsule that owns it and is named after its type.

template <class T, class... Arguments>
Object make_handle(Arguments&&... arguments) {
  auto owned = std::make_unique<T>(std::forward<Arguments>(arguments)...);
  Object handle(PyCapsule_New(owned.get(), typeid(T).name(), [](PyObject* capsule) {
    delete static_cast<T*>(PyCapsule_GetPointer(capsule, typeid(T).name()));
  }));
  std::ignore = owned.release();
  return handle;
}

template <class T>
T& from_handle(PyObject* handle) {
  void* const owned = PyCapsule_GetPointer(handle, typeid(T).name());
  if (owned == nullptr) throw PythonError{};
  return *static_cast<T*>(owned);
}

/// A view of a str or bytes object, valid for as long as the object lives.
std::string_view text_of(PyObject* object);

/// T is a number, a text, a PyObject*, or a reference to what a handle holds.
template <class T>
T from_python(PyObject* object) {
  const auto checked = [](auto number) {
    if (number == -1 && PyErr_Occurred() != nullptr) throw PythonError{};
    return number;
  };
  if constexpr (std::is_same_v<T, PyObject*>) {
    return object;
  } else if constexpr (std::is_same_v<T, std::string_view>) {
    return text_of(object);
  } else if constexpr (std::is_same_v<T, bool>) {
    return checked(PyObject_IsTrue(object)) != 0;
  } else if constexpr (std::is_same_v<T, double>) {
    return checked(PyFloat_AsDouble(object));
  } else if constexpr (std::is_same_v<T, std::int64_t>) {
    return checked(PyLong_AsLongLong(object));
  } else {
    return from_handle<std::remove_cvref_t<T>>(object);
  }
}

/// The items of an iterable, copied to a tuple so that no other thread can change them.
class Items {
 public:
  explicit Items(PyObject* iterable) : tuple_(PySequence_Tuple(iterable)) {}
  [[nodiscard]] std::size_t size() const { return PyTuple_Size(tuple_.get()); }
  template <class T = PyObject*>
  [[nodiscard]] T at(std::size_t place) const {
    PyObject* const item = PyTuple_GetItem(tuple_.get(), static_cast<Py_ssize_t>(place));
    if (item == nullptr) throw PythonError{};
    return from_python<T>(item);
  }

 private:
  Object tuple_;
};

inline Object to_python(Object object) { return object; }
inline Object to_python(bool flag) { return Object(PyBool_FromLong(flag ? 1 : 0)); }
inline Object to_python(double number) { return Object(PyFloat_FromDouble(number)); }
inline Object to_python(std::int64_t number) { return Object(PyLong_FromLongLong(number)); }
/// Bytes that are not UTF-8 are replaced.
Object to_python(std::string_view text);
Object bytes_of(std::string_view bytes);
template <class T>
Object to_python(std::optional<T> value) {
  return value ? to_python(std::move(*value)) : Object::none();
}

template <class... Values>
Object tuple_of(Values&&... values) {
  return Object(PyTuple_Pack(sizeof...(values), to_python(std::forward<Values>(values)).get()...));
}

class List {
 public:
  void add(const Object& item) {
    if (PyList_Append(list_.get(), item.get()) != 0) throw PythonError{};
  }
  [[nodiscard]] Object take() { return std::move(list_); }

 private:
  Object list_{PyList_New(0)};
};

template <class Texts>
Object list_of_texts(const Texts& texts) {
  List list;
  for (const std::string_view text : texts) list.add(to_python(text));
  return list.take();
}

template <class Result, class... Parameters>
Object call_with(Result (*function)(Parameters...), std::span<PyObject* const> given) {
  if (given.size() != sizeof...(Parameters)) raise(PyExc_TypeError, "wrong number of arguments");
  return [&]<std::size_t... place>(std::index_sequence<place...>) {
    if constexpr (std::is_void_v<Result>) {
      function(from_python<Parameters>(given[place])...);
      return Object::none();
    } else {
      return to_python(function(from_python<Parameters>(given[place])...));
    }
  }(std::index_sequence_for<Parameters...>{});
}

using Functions = std::vector<PyMethodDef>;

/// Wraps a C++ function as a module function, converting its arguments, result and exceptions.
template <auto function>
PyMethodDef define(const char* name) {
  const auto call =
      +[](PyObject* /*module*/, PyObject* const* given, Py_ssize_t count) -> PyObject* {
    try {
      return call_with(function, {given, static_cast<std::size_t>(count)}).release();
    } catch (const PythonError&) {
      return nullptr;
    } catch (const std::exception&) {
      translate_exception();
      return nullptr;
    }
  };
  // NOLINTNEXTLINE(bugprone-casting-through-void): CPython calls it as its flag says.
  return {name, reinterpret_cast<PyCFunction>(reinterpret_cast<void*>(call)), METH_FASTCALL,
          nullptr};
}

}  // namespace durcast::python
