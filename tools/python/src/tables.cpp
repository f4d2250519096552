// Columns of results, for Python and for Arrow. Their memory is not Python's, so Arrow's readers
// can let go of it on any thread.

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <deque>

#include "module.hpp"

namespace durcast::python {
namespace {

using detail::ArrowArray;
using detail::ArrowArrayStream;
using detail::ArrowSchema;

/// An Arrow bitmap with one bit for each value of the buffer, set where `test` holds.
template <class T, class Test>
std::vector<std::uint8_t> bitmap_of(const detail::ColumnBuffer& buffer, const Test& test) {
  const std::span values(reinterpret_cast<const T*>(buffer.data()), buffer.size() / sizeof(T));
  std::vector<std::uint8_t> bits(values.size() / 8 + 1);
  for (std::size_t i = 0; i < values.size(); ++i)
    bits[i / 8] |= static_cast<std::uint8_t>((test(values[i]) ? 1U : 0U) << i % 8);
  return bits;
}

/// One column as Arrow has it. durcast/_table.py says how each kind marks a null.
struct ArrowColumn {
  explicit ArrowColumn(const Items& column)
      : name(column.at<std::string_view>(0)), values(column.at<SharedColumn&>(2)) {
    const auto kind = column.at<std::string_view>(1);
    if (kind == "text") {
      const Items given(column.at(3));
      for (std::size_t i = 0; i < given.size(); ++i) {
        labels += given.at<std::string_view>(i);
        label_offsets.push_back(static_cast<std::int32_t>(labels.size()));
      }
      set<std::int32_t>("i", [count = given.size()](std::uint32_t code) { return code < count; });
    } else if (kind == "flag") {
      set<std::uint8_t>("b", [](std::uint8_t flag) { return flag <= 1; });
      flags = bitmap_of<std::uint8_t>(*values, [](std::uint8_t flag) { return flag == 1; });
    } else if (kind == "real") {
      set<double>("g", [](double value) { return !std::isnan(value); });
    } else {
      set<std::int64_t>(kind == "time" ? "tsn:UTC" : "l",
                        [](std::int64_t value) { return value != INT64_MIN; });
    }
  }

  template <class T, class Test>
  void set(std::string_view arrow_format, const Test& is_present) {
    format = arrow_format;
    nulls = rows = static_cast<std::int64_t>(values->size() / sizeof(T));
    present = bitmap_of<T>(*values, is_present);
    for (const std::uint8_t byte : present) nulls -= std::popcount(byte);
  }
  [[nodiscard]] bool is_text() const { return format == "i"; }

  std::string name;
  SharedColumn values;
  std::string format;
  std::int64_t rows = 0;
  std::int64_t nulls = 0;
  std::vector<std::uint8_t> present;
  std::vector<std::uint8_t> flags;
  std::string labels;
  std::vector<std::int32_t> label_offsets = {0};
};

using ArrowTable = std::shared_ptr<const std::vector<ArrowColumn>>;

/// What one ArrowSchema or ArrowArray owns. A reader may move a child out, and keep it longer.
template <class Struct>
struct Parts {
  explicit Parts(ArrowTable whole) : table(std::move(whole)) {}
  Parts(const Parts&) = delete;
  Parts& operator=(const Parts&) = delete;
  ~Parts() {
    for (Struct& part : owned) detail::release_arrow(part);
  }

  static Parts& of(Struct& made, const ArrowTable& table) {
    auto* const parts = new Parts(table);
    made.private_data = parts;
    made.release = [](Struct* released) {
      delete static_cast<Parts*>(released->private_data);
      released->release = nullptr;
    };
    return *parts;
  }
  Struct& add_child(Struct& parent) {
    children.push_back(&owned.emplace_back());
    parent.children = children.data();
    ++parent.n_children;
    return owned.back();
  }

  ArrowTable table;
  std::deque<Struct> owned;
  std::vector<Struct*> children;
  std::vector<const void*> buffers;
};

void export_schema(const ArrowTable& table, ArrowSchema& out) {
  const auto fill = [&](ArrowSchema& made, const char* format, const char* name) -> auto& {
    made = {.format = format, .name = name, .flags = ArrowSchema::nullable};
    return Parts<ArrowSchema>::of(made, table);
  };
  auto& whole = fill(out, "+s", "");
  for (const ArrowColumn& column : *table) {
    ArrowSchema& field = whole.add_child(out);
    auto& parts = fill(field, column.format.c_str(), column.name.c_str());
    if (column.is_text()) fill(*(field.dictionary = &parts.owned.emplace_back()), "u", "");
  }
}

void export_rows(const ArrowTable& table, ArrowArray& out) {
  const auto fill = [&](ArrowArray& made, std::int64_t rows,
                        std::vector<const void*> buffers) -> auto& {
    made = {.length = rows, .n_buffers = std::ssize(buffers)};
    auto& parts = Parts<ArrowArray>::of(made, table);
    parts.buffers = std::move(buffers);
    made.buffers = parts.buffers.data();
    return parts;
  };
  auto& whole = fill(out, table->empty() ? 0 : table->front().rows, {nullptr});
  for (const ArrowColumn& column : *table) {
    ArrowArray& array = whole.add_child(out);
    const void* values = column.values->data();
    if (!column.flags.empty()) values = column.flags.data();
    auto& parts =
        fill(array, column.rows, {column.nulls > 0 ? column.present.data() : nullptr, values});
    array.null_count = column.nulls;
    if (!column.is_text()) continue;
    array.dictionary = &parts.owned.emplace_back();
    fill(*array.dictionary, std::ssize(column.label_offsets) - 1,
         {nullptr, column.label_offsets.data(), column.labels.data()});
  }
}

/// A stream of one batch.
struct TableStream {
  template <class Struct>
  static int give(ArrowArrayStream* stream, Struct* out) {
    auto& self = *static_cast<TableStream*>(stream->private_data);
    *out = {};
    try {
      if constexpr (std::is_same_v<Struct, ArrowSchema>) {
        export_schema(self.table, *out);
      } else if (!std::exchange(self.sent, true)) {
        export_rows(self.table, *out);
      }
      return 0;
    } catch (const std::bad_alloc&) {
      detail::release_arrow(*out);
      return ENOMEM;
    }
  }

  ArrowTable table;
  bool sent = false;
};

Object export_table(PyObject* columns) {
  static constexpr const char* capsule_name = "arrow_array_stream";
  const Items given(columns);
  auto table = std::make_shared<std::vector<ArrowColumn>>();
  for (std::size_t i = 0; i < given.size(); ++i) {
    if (table->emplace_back(Items(given.at(i))).rows != table->front().rows)
      throw std::invalid_argument("a table's columns differ in length");
  }
  auto stream = std::make_unique<ArrowArrayStream>();
  Object capsule(PyCapsule_New(stream.get(), capsule_name, [](PyObject* owner) {
    const std::unique_ptr<ArrowArrayStream> owned(
        static_cast<ArrowArrayStream*>(PyCapsule_GetPointer(owner, capsule_name)));
    detail::release_arrow(*owned);
  }));
  ArrowArrayStream& made = *stream.release();
  made = {TableStream::give<ArrowSchema>, TableStream::give<ArrowArray>,
          [](ArrowArrayStream* /*stream*/) { return "out of memory"; },
          [](ArrowArrayStream* released) {
            delete static_cast<TableStream*>(released->private_data);
            released->release = nullptr;
          },
          new TableStream{std::move(table)}};
  return capsule;
}

Object column_of(PyObject* values) {
  const BufferView view(values);
  const auto buffer = std::make_shared<detail::ColumnBuffer>();
  buffer->resize(view.items().size());
  std::ranges::copy(view.items(), buffer->data());
  return make_handle<SharedColumn>(buffer);
}

std::int64_t column_size(const SharedColumn& column) {
  return static_cast<std::int64_t>(column->size());
}

/// Fills the buffer `into` with the column's bytes, from offset `first`.
void copy_column(const SharedColumn& column, std::int64_t first, PyObject* into) {
  const BufferView view(into, PyBUF_WRITABLE);
  if (first < 0 || first + std::ssize(view.items()) > column_size(column))
    throw std::invalid_argument("the column is not that long");
  std::copy_n(column->data() + first, view.items().size(), view.items().data());
}

std::int64_t nanoseconds_of(std::string_view stamp) {
  return parse_time(stamp).time_since_epoch().count();
}

}  // namespace

Object to_python(const Columns& columns) {
  static constexpr std::string_view kinds[] = {"time", "text", "real", "real", "flag", "time"};
  List all;
  for (const auto& column : columns) {
    all.add(tuple_of(std::string_view(column.name), kinds[static_cast<int>(column.type)],
                     make_handle<SharedColumn>(column.values), list_of_texts(column.labels)));
  }
  return all.take();
}

Functions table_functions() {
  return {define<export_table>("export_table"), define<column_of>("column_of"),
          define<column_size>("column_size"), define<copy_column>("copy_column"),
          define<nanoseconds_of>("parse_time")};
}

}  // namespace durcast::python
