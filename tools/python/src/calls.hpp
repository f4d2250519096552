#pragma once

#include <map>

#include "module.hpp"
#include "record_queue.hpp"

// Each command as Python calls it: keywords in, and tables and texts out.
namespace durcast::python {

// These are for what takes long to make, and what few callers want.
using TableMaker = std::function<Columns()>;
using ReportMaker = std::function<std::string()>;

struct Outcome {
  /// The result, for people.
  std::string text;
  std::map<std::string, Columns> tables;
  std::map<std::string, TableMaker> table_makers;
  std::map<std::string, std::string> documents;
  ReportMaker report;
  SharedModels models;
};

struct CallContext {
  Observer observer;
  std::function<void(std::string_view)> log;
  /// If they are set, the models stand for the model file, and the queue gets a run's records.
  SharedModels models;
  std::shared_ptr<RecordQueue> queue;
};

struct Call {
  /// The first is the input, if it takes any.
  std::vector<cli::Option> options;
  /// Owns what the options point to. It needs no GIL.
  std::function<Outcome(const CallContext&)> function;
};

Call call_named(std::string_view name);

}  // namespace durcast::python
