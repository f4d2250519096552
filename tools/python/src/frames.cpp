// Puts a Frame together from Arrow streams, arrays of numbers and lists of objects.

#include <cmath>

#include "module.hpp"

namespace durcast::python {
namespace {

Object new_frame() { return make_handle<SharedFrame>(std::make_shared<detail::Frame>()); }

/// The stream's library may run Python on threads of its own, and so needs the GIL.
void add_stream(const SharedFrame& frame, PyObject* capsule, PyObject* name) {
  auto* const stream =
      static_cast<detail::ArrowArrayStream*>(PyCapsule_GetPointer(capsule, "arrow_array_stream"));
  if (stream == nullptr) throw PythonError{};
  const std::size_t first = frame->columns.size();
  {
    std::optional<WithoutGil> released(std::in_place);
    frame->add(*stream, [&released] {
      released.reset();
      check_signals();
      released.emplace();
    });
  }
  if (name != Py_None && frame->columns.size() == first + 1)
    frame->columns.back().name = text_of(name);
}

void show_instants_in_utc(const SharedFrame& frame) {
  constexpr std::size_t zone_place = std::string_view("tsu:").size();
  for (detail::FrameColumn& column : frame->columns) {
    if (column.format.starts_with("ts") && column.format.size() > zone_place)
      column.format = column.format.substr(0, zone_place) + "UTC";
  }
}

const void* hold(detail::Frame& frame, PyObject* object, std::size_t least_bytes) {
  const auto view = std::make_shared<BufferView>(object);
  if (view->items().size() < least_bytes) throw std::invalid_argument("an array is too short");
  frame.owners.push_back(view);
  return view->items().data();
}

void add_array(const SharedFrame& frame, std::string_view name, std::string_view format,
               std::int64_t rows, std::int64_t bits, PyObject* values, PyObject* present) {
  const auto count = static_cast<std::size_t>(rows);
  const detail::FrameChunk chunk{
      .rows = count,
      .buffers = {present == Py_None ? nullptr : hold(*frame, present, (count + 7) / 8),
                  hold(*frame, values, (count * bits + 7) / 8)}};
  frame->columns.push_back({std::string(name), std::string(format), "", {chunk}});
}

/// Adds a text column, where an empty cell is a null. `to_text` converts each cell that is not a
/// str, None or NaN.
void add_objects(const SharedFrame& frame, std::string_view name, PyObject* objects,
                 PyObject* to_text, std::string_view zone) {
  struct Texts {
    std::vector<std::int64_t> offsets = {0};
    std::string bytes;
  };
  constexpr std::size_t between_signal_checks = 1 << 16;
  const Items cells(objects);
  const std::size_t rows = cells.size();
  const auto texts = std::make_shared<Texts>();
  texts->offsets.reserve(rows + 1);
  for (std::size_t row = 0; row < rows; ++row) {
    PyObject* const cell = cells.at(row);
    if (PyUnicode_Check(cell)) {
      texts->bytes += text_of(cell);
    } else if (cell != Py_None && !(PyFloat_Check(cell) && std::isnan(PyFloat_AsDouble(cell)))) {
      texts->bytes += text_of(Object(PyObject_CallFunctionObjArgs(to_text, cell, nullptr)).get());
    }
    texts->offsets.push_back(std::ssize(texts->bytes));
    if (row % between_signal_checks == 0) check_signals();
  }
  frame->owners.push_back(texts);
  const detail::FrameChunk chunk{.rows = rows,
                                 .buffers = {nullptr, texts->offsets.data(), texts->bytes.data()}};
  frame->columns.push_back({std::string(name), "U", "", {chunk}, std::string(zone)});
}

}  // namespace

Functions frame_functions() {
  return {define<new_frame>("new_frame"), define<add_stream>("add_stream"),
          define<add_array>("add_array"), define<add_objects>("add_objects"),
          define<show_instants_in_utc>("show_instants_in_utc")};
}

}  // namespace durcast::python
