#include <stdexcept>
#include <string_view>

#include <feeds/frame.hpp>

namespace durcast::detail {
namespace {

template <class Struct>
std::shared_ptr<Struct> take_from(ArrowArrayStream& stream,
                                  int (*get)(ArrowArrayStream*, Struct*)) {
  std::shared_ptr<Struct> taken(new Struct{}, [](Struct* owned) {
    release_arrow(*owned);
    delete owned;
  });
  if (get(&stream, taken.get()) == 0) return taken;
  const char* const cause = stream.get_last_error(&stream);
  throw std::runtime_error(std::string("the frame could not be read: ") +
                           (cause == nullptr ? "its library gives no cause" : cause));
}

FrameColumn column_of(const ArrowSchema& field) {
  const bool coded = field.dictionary != nullptr;
  return {field.name == nullptr ? "" : field.name, coded ? field.dictionary->format : field.format,
          coded ? field.format : ""};
}

/// `whole` is the table that `array` is a column of, or `array` itself if it stands alone.
FrameChunk chunk_of(const ArrowArray& array, const ArrowArray& whole) {
  FrameChunk chunk{static_cast<std::size_t>(whole.length),
                   static_cast<std::size_t>(array.offset + (&whole == &array ? 0 : whole.offset)),
                   std::vector<const void*>(array.buffers, array.buffers + array.n_buffers)};
  if (array.null_count == 0 && !chunk.buffers.empty()) chunk.buffers[0] = nullptr;
  if (const ArrowArray* const values = array.dictionary)
    chunk.dictionary = std::make_shared<FrameChunk>(chunk_of(*values, *values));
  return chunk;
}

}  // namespace

std::size_t FrameColumn::rows() const {
  std::size_t total = 0;
  for (const FrameChunk& chunk : chunks) total += chunk.rows;
  return total;
}

void Frame::add(ArrowArrayStream& stream, const std::function<void()>& after_batch) {
  if (stream.release == nullptr) throw std::runtime_error("the frame's stream was read already");
  const auto schema = take_from(stream, stream.get_schema);
  const bool is_table = std::string_view(schema->format) == "+s";
  const std::size_t first = columns.size();
  const auto count = static_cast<std::size_t>(is_table ? schema->n_children : 1);
  for (std::size_t i = 0; i < count; ++i)
    columns.push_back(column_of(is_table ? *schema->children[i] : *schema));
  while (true) {
    const auto batch = take_from(stream, stream.get_next);
    if (batch->release == nullptr) return;
    if (is_table && batch->n_children != schema->n_children)
      throw std::runtime_error("the frame's batches differ in their columns");
    owners.push_back(batch);
    for (std::size_t i = 0; i < count && batch->length > 0; ++i)
      columns[first + i].chunks.push_back(
          chunk_of(is_table ? *batch->children[i] : *batch, *batch));
    after_batch();
  }
}

}  // namespace durcast::detail
