#pragma once

#include <map>

#include "module.hpp"
#include "record_queue.hpp"

// Each command as Python calls it: keywords in, and tables and texts out.
namespace durcast::python {

// Lazy results, for tables and reports that are slow to make and seldom wanted.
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
  /// If set, `models` replaces the model file, and `queue` receives a run's records.
  SharedModels models;
  std::shared_ptr<RecordQueue> queue;
};

struct Call {
  /// The first option is the input, if the command takes one.
  std::vector<cli::Option> options;
  /// Owns what the options point to. It needs no GIL.
  std::function<Outcome(const CallContext&)> function;
};

Call call_named(std::string_view name);

}  // namespace durcast::python
